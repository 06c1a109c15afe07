{{/*
What the chart will not install, a line each. Other mistakes in a configuration are left to the
server, which names them in its log and does not start.
*/}}
{{- define "moex.refusals" -}}
{{- include "moex.dropNulls" (dict "broker" .Values.broker.config "signer" .Values.signer.config) }}
{{- include "moex.brokerRefusals" . }}
{{- if .Values.signer.enabled }}{{ include "moex.signerRefusals" . }}{{ end }}
{{- range include "moex.servers" . | fromJsonArray }}{{ include "moex.serverRefusals" (list $ .) }}{{ end }}
{{- if .Values.rotation.enabled }}
{{- include "moex.certificateRefusals" (list . "rotation") }}
{{- if not (and .Values.rotation.account .Values.rotation.passwordSecret) }}
rotation needs both account and passwordSecret.
{{- end }}
{{- end }}
{{- if and .Values.monitoring.serviceMonitor.enabled .Values.networkPolicy.enabled (not .Values.networkPolicy.monitoring) }}
The network policy would block the ServiceMonitor's scrapes. Name Prometheus in networkPolicy.monitoring.
{{- end }}
{{- range $value, $kind := dict "serviceMonitor" "ServiceMonitor" "rules" "PrometheusRule" }}
{{- if and (get $.Values.monitoring $value).enabled (include "moex.clusterLacks" (list $ (printf "monitoring.coreos.com/v1/%s" $kind))) }}
The cluster has no {{ $kind }} CRD. Install the Prometheus Operator, or set monitoring.{{ $value }}.enabled=false.
{{- end }}
{{- end }}
{{- if and (not .Values.serviceAccount.create) (not .Values.serviceAccount.name) }}
serviceAccount.name is required when serviceAccount.create is false.
{{- end }}
{{- end }}

{{- define "moex.brokerRefusals" -}}
{{- $config := .Values.broker.config }}
{{- $several := gt (int .Values.broker.replicas) 1 }}
{{- range list "moex" "credentials" }}
{{- if not (get $config .) }}
broker.config.{{ . }} is required. Start from a file in the chart's examples folder.
{{- end }}
{{- end }}
{{- if and .Values.broker.recoveryKeySecret (not $config.redis) }}
broker.recoveryKeySecret needs broker.config.redis, where the recovery copy is kept.
{{- end }}
{{- if and $several (not $config.redis) }}
Several replicas without Redis would each log in on their own, and could lock a user out. Set broker.config.redis, or broker.replicas=1.
{{- end }}
{{- if and $several (include "moex.hasFolder" .) (ne .Values.storage.accessMode "ReadWriteMany") }}
Several replicas must share the store's folder. Set storage.accessMode=ReadWriteMany, or broker.replicas=1.
{{- end }}
{{- if dig "credentials" "directory" "" $config }}
broker.config.credentials.directory is set by the chart, so that accounts outlive a pod. Remove it, and see storage.
{{- end }}
{{- $vaultUrl := dig "credentials" "url" "" $config | toString | trim | lower }}
{{- if and (hasPrefix "http:" $vaultUrl) (not (regexMatch "^http://(localhost|127(\\.\\d+){3})(:\\d+)?(/|$)" $vaultUrl)) }}
broker.config.credentials.url would carry passwords across the network in the clear. Use https://.
{{- end }}
{{- $hasOwnSigner := or (dig "signer" "url" "" $config) (ne (dig "signer" "type" "service" $config | toString) "service") }}
{{- if and .Values.signer.enabled $hasOwnSigner }}
signer.enabled would put signing keys in the cluster for nothing: broker.config.signer names another service. Keep one of the two.
{{- else if not (or .Values.signer.enabled $hasOwnSigner) }}
The broker needs a signer. Set broker.config.signer.url, or signer.enabled=true.
{{- end }}
{{- end }}

{{- define "moex.signerRefusals" -}}
{{- range $name, $key := .Values.signer.config.keys }}
{{- if and (kindIs "map" $key) (eq (toString $key.backend) "javascript") }}
signer.config.keys.{{ $name }} uses the javascript back end, which is unaudited and for the demo only. Use openssl.
{{- end }}
{{- else }}
signer.config.keys is required.
{{- end }}
{{- end }}

{{- define "moex.serverRefusals" -}}
{{- $part := last . }}{{ $values := get (first .).Values $part }}
{{- include "moex.certificateRefusals" . }}
{{- include "moex.secretRefusals" (list (printf "%s.config" $part) $values.config) }}
{{- range $setting, $given := dict "listen" $values.config.listen "ops" $values.config.ops "tls.cert" (dig "tls" "cert" "" $values.config) "tls.key" (dig "tls" "key" "" $values.config) }}
{{- if $given }}
{{ $part }}.config.{{ $setting }} is set by the chart. Remove it.
{{- end }}
{{- end }}
{{- range $values.env }}
{{- if and (regexMatch "^MOEX_(BROKER|SIGNER)__" .name) (not (dig "valueFrom" "secretKeyRef" "" .)) }}
{{ $part }}.env sets {{ .name }} where the chart cannot check it. Put it in {{ $part }}.config, or take a secret from a secretKeyRef.
{{- end }}
{{- end }}
{{- range $setting := list "file" "headFile" }}
{{- with $file := dig "audit" $setting "" $values.config | toString }}
{{- /* /tmp outlasts a container's restart, which is enough for the head and not for the trail. */}}
{{- $isKept := and (eq $setting "headFile") (hasPrefix "/tmp/" (clean $file)) }}
{{- range $values.volumeMounts }}
{{- if and (not .readOnly) (hasPrefix (printf "%s/" (clean .mountPath)) (clean $file)) }}{{ $isKept = true }}{{ end }}
{{- end }}
{{- if not $isKept }}
{{ $part }}.config.audit.{{ $setting }} is on no writable volume in {{ $part }}.volumeMounts. Add one, or {{ eq $setting "file" | ternary "leave the audit trail on standard output" "put it in /tmp" }}.
{{- end }}
{{- end }}
{{- end }}
{{- end }}

{{- define "moex.certificateRefusals" -}}
{{- $ := first . }}{{ $part := last . }}
{{- if not (or (get $.Values $part).tlsSecret $.Values.certManager.issuerRef.name) }}
{{ $part }} has no certificate. Set {{ $part }}.tlsSecret, or certManager.issuerRef.name.
{{- else if and (not (get $.Values $part).tlsSecret) (include "moex.clusterLacks" (list $ "cert-manager.io/v1/Certificate")) }}
The cluster has no Certificate CRD. Install cert-manager, or set {{ $part }}.tlsSecret.
{{- end }}
{{- end }}

{{/* Takes (list $ GROUP/VERSION/KIND). The lookup is empty when Helm renders without a cluster. */}}
{{- define "moex.clusterLacks" -}}
{{- $ := first . }}
{{- if not ($.Capabilities.APIVersions.Has (last .)) }}
{{- if lookup "v1" "Service" $.Release.Namespace "" }}yes{{ end }}
{{- end }}
{{- end }}

{{/* Takes (list WHERE VALUE), and searches the value. It never quotes what it finds. */}}
{{- define "moex.secretRefusals" -}}
{{- $at := first . }}{{ $value := last . }}
{{- if kindIs "map" $value }}
{{- range $key, $item := $value }}{{ include "moex.secretRefusals" (list (printf "%s.%s" $at $key) $item) }}{{ end }}
{{- else if kindIs "slice" $value }}
{{- range $index, $item := $value }}{{ include "moex.secretRefusals" (list (printf "%s[%d]" $at $index) $item) }}{{ end }}
{{- else if regexMatch "(?i)(password|passphrase|secret|audit\\.key|\\.(pin|token|secretId|roleId))$" $at }}
{{ $at }} would put a secret in a ConfigMap. Keep it in a Secret, and set {{ $at }}File to /etc/moex/secrets/NAME/KEY.
{{- else if and (regexMatch "(?i)(url|proxy)(\\[\\d+\\])?$" $at) (contains "@" (toString $value)) }}
{{ $at }} would put a secret in a ConfigMap: it has a login in it. Redis takes urlFile, and the proxy proxyFile, as /etc/moex/secrets/NAME/KEY.
{{- end }}
{{- end }}
