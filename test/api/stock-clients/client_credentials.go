// Prints the token that golang.org/x/oauth2 gets, or the body of the refusal that it reports.
package main

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"encoding/json"
	"errors"
	"log"
	"net/http"
	"os"

	"golang.org/x/oauth2"
	"golang.org/x/oauth2/clientcredentials"
)

func main() {
	url, cert, key, ca := os.Args[1], os.Args[2], os.Args[3], os.Args[4]
	pair, err := tls.LoadX509KeyPair(cert, key)
	check(err)
	pem, err := os.ReadFile(ca)
	check(err)
	roots := x509.NewCertPool()
	roots.AppendCertsFromPEM(pem)
	settings := &tls.Config{Certificates: []tls.Certificate{pair}, RootCAs: roots}
	client := &http.Client{Transport: &http.Transport{TLSClientConfig: settings}}

	config := clientcredentials.Config{ClientID: "any", TokenURL: url, Scopes: []string{"spfi"}}
	token, err := config.Token(context.WithValue(context.Background(), oauth2.HTTPClient, client))
	var refusal *oauth2.RetrieveError
	if errors.As(err, &refusal) {
		os.Stdout.Write(refusal.Body)
		return
	}
	check(err)
	if token.Expiry.IsZero() {
		log.Fatal("the token would be kept for ever")
	}
	check(json.NewEncoder(os.Stdout).Encode(token))
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}
