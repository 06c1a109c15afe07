{{/*
A "part" is broker, signer or rotation. A template about one takes (list $ PART).
*/}}

{{/* The parts that are Deployments, as a JSON list. */}}
{{- define "moex.servers" -}}
{{ ternary (list "broker" "signer") (list "broker") .Values.signer.enabled | toJson }}
{{- end }}

{{/* A Service's name starts with a letter, and a CronJob's has at most 52 characters. */}}
{{- define "moex.name" -}}
{{- $ := first . }}{{ $part := last . }}
{{- $base := contains $.Chart.Name $.Release.Name | ternary $.Release.Name (printf "%s-%s" $.Release.Name $.Chart.Name) }}
{{- if regexMatch "^[0-9]" $base }}{{ $base = printf "moex-%s" $base }}{{ end }}
{{- $.Values.fullnameOverride | default $base | replace "." "-" | trunc 43 | trimAll "-" }}
{{- if ne $part "broker" }}-{{ $part }}{{ end }}
{{- end }}

{{/* The DNS name in a part's certificate: its address, and its identity as a client. */}}
{{- define "moex.host" -}}
{{ include "moex.name" . }}.{{ (first .).Release.Namespace }}.svc
{{- end }}

{{- define "moex.brokerUrl" -}}
https://{{ include "moex.host" (list . "broker") }}:{{ .Values.service.port }}
{{- end }}

{{- define "moex.ports" -}}
{{ get (dict "broker" (dict "api" 8443 "ops" 9464) "signer" (dict "api" 8444 "ops" 9465)) (last .) | toJson }}
{{- end }}

{{- define "moex.tlsSecret" -}}
{{ (get (first .).Values (last .)).tlsSecret | default (printf "%s-tls" (include "moex.name" .)) }}
{{- end }}

{{- define "moex.serviceAccount" -}}
{{ .Values.serviceAccount.name | default (include "moex.name" (list . "broker")) }}
{{- end }}

{{- define "moex.image" -}}
{{- $ := first . }}
{{- $besideBroker := regexReplaceAll "[^/]+$" $.Values.broker.image.repository "moex-token-signer" }}
{{- with (get $.Values (last .)).image }}
{{- .repository | default $besideBroker }}{{ if .digest }}@{{ .digest }}{{ else }}:{{ .tag | default $.Chart.AppVersion }}{{ end }}
{{- end }}
{{- end }}

{{- define "moex.selector" -}}
app.kubernetes.io/name: {{ (first .).Chart.Name }}
app.kubernetes.io/instance: {{ (first .).Release.Name | quote }}
app.kubernetes.io/component: {{ last . }}
{{- end }}

{{- define "moex.labels" -}}
{{ include "moex.selector" . }}
app.kubernetes.io/version: {{ (first .).Chart.AppVersion | quote }}
app.kubernetes.io/managed-by: {{ (first .).Release.Service }}
{{- end }}

{{- define "moex.metadata" -}}
{{ include "moex.metadataWith" (concat . (list "" dict)) }}
{{- end }}

{{/* Takes (list $ PART NAME-SUFFIX MORE-LABELS). */}}
{{- define "moex.metadataWith" -}}
{{- $it := slice . 0 2 -}}
name: {{ include "moex.name" $it }}{{ index . 2 }}
namespace: {{ (first .).Release.Namespace | quote }}
labels:
  {{- merge (include "moex.labels" $it | fromYaml) (index . 3) | toYaml | nindent 2 }}
{{- end }}
