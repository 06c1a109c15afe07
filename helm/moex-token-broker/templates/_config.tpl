{{/* Each of these is empty for "no". */}}

{{- define "moex.hasFolder" -}}
{{ if has (dig "credentials" "type" "" .Values.broker.config) (list "file" "pkcs11") }}yes{{ end }}
{{- end }}

{{- define "moex.hasKubernetesLogin" -}}
{{ if eq (dig "credentials" "auth" "method" "" .Values.broker.config | toString) "kubernetes" }}yes{{ end }}
{{- end }}

{{/* A part's configuration file: the user's settings, over what the chart knows. */}}
{{- define "moex.config" -}}
{{- $ := first . }}{{ $part := last . }}
{{- $given := (get $.Values $part).config }}
{{- include "moex.dropNulls" $given }}
{{- $ports := include "moex.ports" . | fromJson }}
{{- $config := include (printf "moex.%sDefaults" $part) $ | fromYaml }}
{{- $_ := set $config "listen" (dict "host" "0.0.0.0" "port" $ports.api) }}
{{- $_ = set $config "ops" (dict "host" "0.0.0.0" "port" $ports.ops) }}
{{- $_ = set $config "tls" (dict "cert" "/etc/moex/tls/tls.crt" "key" "/etc/moex/tls/tls.key" "clientCa" "/etc/moex/tls/ca.crt") }}
{{- $config = mergeOverwrite $config (deepCopy $given) }}
{{- if and (eq $part "broker") $.Values.rotation.enabled }}
{{- $_ = set $config "consumers" (include "moex.rotationConsumer" $ | fromYaml | append $config.consumers) }}
{{- end }}
{{- toYaml $config }}
{{- end }}

{{/* Null is how one values file takes back what another has set, but Helm leaves it in. */}}
{{- define "moex.dropNulls" -}}
{{- range $key, $value := . }}
{{- if kindIs "invalid" $value }}{{ $_ := unset $ $key }}
{{- else if kindIs "map" $value }}{{ include "moex.dropNulls" $value }}
{{- end }}
{{- end }}
{{- end }}

{{- define "moex.brokerDefaults" -}}
consumers: []
{{- if eq (dig "signer" "type" "service" .Values.broker.config | toString) "service" }}
signer:
  {{- if .Values.signer.enabled }}
  url: https://{{ include "moex.host" (list . "signer") }}:{{ (include "moex.ports" (list . "signer") | fromJson).api }}
  {{- end }}
  tls: { cert: /etc/moex/tls/tls.crt, key: /etc/moex/tls/tls.key, ca: /etc/moex/tls/ca.crt }
{{- end }}
{{- with .Values.broker.recoveryKeySecret }}
redis: { recoveryKeyFile: /etc/moex/secrets/{{ . }}/recovery.key }
{{- end }}
{{- if include "moex.hasFolder" . }}
credentials: { directory: /var/lib/moex/accounts }
{{- else if include "moex.hasKubernetesLogin" . }}
credentials: { auth: { jwtFile: /etc/moex/vault/token } }
{{- end }}
{{- end }}

{{- define "moex.signerDefaults" -}}
clients:
  - name: broker
    identity: { dns: {{ include "moex.host" (list . "broker") }} }
    keys: ['*']
{{- end }}

{{- define "moex.rotationConsumer" -}}
name: rotation-job
identity:
  dns: {{ include "moex.host" (list . "rotation") }}
  {{- with .Values.rotation.issuer }}
  issuer: {{ toJson . }}
  {{- end }}
accounts: [{{ .Values.rotation.account | quote }}]
can: [rotate]
signingKeys: []
{{- end }}
