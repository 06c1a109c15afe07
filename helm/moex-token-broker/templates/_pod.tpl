{{/* What the pods of every part have in common. Takes $. */}}
{{- define "moex.podBasics" -}}
automountServiceAccountToken: false
enableServiceLinks: false
{{- with .Values.imagePullSecrets }}
imagePullSecrets: {{- toYaml . | nindent 2 }}
{{- end }}
securityContext:
  runAsNonRoot: true
  seccompProfile: { type: RuntimeDefault }
  # Or each start would change the mode of every record, under the other replicas.
  fsGroupChangePolicy: OnRootMismatch
  {{- range $key, $value := .Values.podSecurityContext }}
  {{- if $value }}
  {{ $key }}: {{ toJson $value }}
  {{- end }}
  {{- end }}
{{- end }}

{{- define "moex.containerSecurity" -}}
allowPrivilegeEscalation: false
readOnlyRootFilesystem: true
capabilities: { drop: [ALL] }
{{- end }}

{{/*
The chart's own volumes for a server, each with its mount. None uses subPath, which would hide a
renewed certificate or a changed list of consumers from the running process.
*/}}
{{- define "moex.storage" -}}
{{- $ := first . }}{{ $part := last . -}}
- mount: { name: config, mountPath: /etc/moex/config, readOnly: true }
  source: { configMap: { name: {{ include "moex.name" . }} } }
- mount: { name: tls, mountPath: /etc/moex/tls, readOnly: true }
  source: { secret: { secretName: {{ include "moex.tlsSecret" . | quote }}, defaultMode: 288 } } # 0440
- mount: { name: tmp, mountPath: /tmp }
  source: { emptyDir: { medium: Memory, sizeLimit: 32Mi } }
{{- $paths := toJson (pick (get $.Values $part) "config" "env") }}
{{- with (get $.Values $part).recoveryKeySecret }}{{ $paths = printf "%s /etc/moex/secrets/%s" $paths . }}{{ end }}
{{- range regexFindAll "/etc/moex/(secrets|configmaps)/[a-z0-9][a-z0-9.-]*" $paths -1 | uniq }}
- mount: { name: files-{{ sha256sum . | trunc 8 }}, mountPath: {{ . }}, readOnly: true }
  {{- if hasPrefix "/etc/moex/secrets/" . }}
  source: { secret: { secretName: {{ base . | quote }}, defaultMode: 288 } }
  {{- else }}
  source: { configMap: { name: {{ base . | quote }} } }
  {{- end }}
{{- end }}
{{- if and (eq $part "broker") (include "moex.hasFolder" $) }}
- mount: { name: store, mountPath: /var/lib/moex }
  source:
    persistentVolumeClaim:
      claimName: {{ $.Values.storage.existingClaim | default (include "moex.name" .) | quote }}
{{- end }}
{{- if and (eq $part "broker") (include "moex.hasKubernetesLogin" $) }}
- mount: { name: vault-token, mountPath: /etc/moex/vault, readOnly: true }
  source:
    projected:
      defaultMode: 288
      sources:
        - serviceAccountToken:
            path: token
            expirationSeconds: 600
            {{- with $.Values.serviceAccount.vaultAudience }}
            audience: {{ quote . }}
            {{- end }}
{{- end }}
{{- end }}
