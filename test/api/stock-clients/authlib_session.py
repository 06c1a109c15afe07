"""Prints the token that Authlib gets, or the OAuth error that it raises."""
import json
import sys

from authlib.integrations.requests_client import OAuth2Session, OAuthError

url, cert, key, ca = sys.argv[1:]
session = OAuth2Session("any", "unused", scope="spfi")
try:
    token = session.fetch_token(url, grant_type="client_credentials", cert=(cert, key), verify=ca)
    assert token.is_expired() is False
    print(json.dumps(token))
except OAuthError as refusal:
    print(json.dumps({"error": refusal.error}))
