# Generated from the routes by "npm run generate". Do not edit.
openapi: 3.1.0
info:
  title: MOEX token broker
  description: Serves MOEX access tokens over mTLS. docs/api.md lists the problem codes.
  version: '1'
servers:
  - url: https://localhost:8443
security:
  - clientCertificate: []
paths:
  /v1/accounts:
    parameters: []
    get:
      operationId: listAccounts
      summary: List the accounts that the caller may inspect
      security:
        - clientCertificate:
            - inspect
      responses:
        '200':
          description: Their statuses, by id.
          content:
            application/json:
              schema:
                type: object
                required:
                  - accounts
                properties:
                  accounts:
                    type: array
                    items:
                      $ref: '#/components/schemas/AccountStatus'
        '400':
          $ref: '#/components/responses/Error400'
        '403':
          $ref: '#/components/responses/Error403'
        '408':
          $ref: '#/components/responses/Error408'
        '431':
          $ref: '#/components/responses/Error431'
        '500':
          $ref: '#/components/responses/Error500'
  /v1/accounts/{account}:
    parameters:
      - name: account
        in: path
        required: true
        schema:
          type: string
    get:
      operationId: getAccount
      summary: Show an account's status
      security:
        - clientCertificate:
            - inspect
      responses:
        '200':
          description: The status.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/AccountStatus'
        '400':
          $ref: '#/components/responses/Error400'
        '403':
          $ref: '#/components/responses/Error403'
        '404':
          $ref: '#/components/responses/Error404'
        '408':
          $ref: '#/components/responses/Error408'
        '431':
          $ref: '#/components/responses/Error431'
        '500':
          $ref: '#/components/responses/Error500'
    put:
      operationId: putAccount
      summary: Create or replace an account
      security:
        - clientCertificate:
            - rotate
      parameters:
        - name: verify
          in: query
          description: Prove the credentials by a full renewal before they are stored.
          schema:
            type: boolean
            default: true
        - name: If-Match
          in: header
          description: The version that the change is based on.
          schema:
            type: string
        - name: If-None-Match
          in: header
          description: '`*` creates the account only if it is absent.'
          schema:
            type: string
      requestBody:
        required: true
        content:
          application/json:
            schema:
              $ref: '#/components/schemas/Account'
      responses:
        '200':
          description: Changed.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/AccountStatus'
        '201':
          description: Created.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/AccountStatus'
        '400':
          $ref: '#/components/responses/Error400'
        '403':
          $ref: '#/components/responses/Error403_2'
        '408':
          $ref: '#/components/responses/Error408'
        '409':
          $ref: '#/components/responses/Error409'
        '412':
          $ref: '#/components/responses/Error412'
        '413':
          $ref: '#/components/responses/Error413'
        '415':
          $ref: '#/components/responses/Error415'
        '422':
          $ref: '#/components/responses/Error422'
        '429':
          $ref: '#/components/responses/Error429'
        '431':
          $ref: '#/components/responses/Error431'
        '500':
          $ref: '#/components/responses/Error500'
        '503':
          $ref: '#/components/responses/Error503'
    patch:
      operationId: patchAccount
      summary: Change some fields of an account
      description: A new `login` or `signing_key` withdraws the old tokens.
      security:
        - clientCertificate:
            - rotate
      parameters:
        - name: verify
          in: query
          description: Prove the credentials by a full renewal before they are stored.
          schema:
            type: boolean
            default: true
        - name: If-Match
          in: header
          description: The version that the change is based on.
          schema:
            type: string
      requestBody:
        required: true
        content:
          application/json:
            schema:
              $ref: '#/components/schemas/AccountChange'
      responses:
        '200':
          description: Changed.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/AccountStatus'
        '400':
          $ref: '#/components/responses/Error400'
        '403':
          $ref: '#/components/responses/Error403_2'
        '404':
          $ref: '#/components/responses/Error404'
        '408':
          $ref: '#/components/responses/Error408'
        '409':
          $ref: '#/components/responses/Error409'
        '412':
          $ref: '#/components/responses/Error412'
        '413':
          $ref: '#/components/responses/Error413'
        '415':
          $ref: '#/components/responses/Error415'
        '422':
          $ref: '#/components/responses/Error422'
        '429':
          $ref: '#/components/responses/Error429'
        '431':
          $ref: '#/components/responses/Error431'
        '500':
          $ref: '#/components/responses/Error500'
        '503':
          $ref: '#/components/responses/Error503'
    delete:
      operationId: deleteAccount
      summary: Remove an account and withdraw its tokens
      security:
        - clientCertificate:
            - rotate
      parameters:
        - name: If-Match
          in: header
          description: The version that the change is based on.
          schema:
            type: string
      responses:
        '204':
          description: Removed.
        '400':
          $ref: '#/components/responses/Error400'
        '403':
          $ref: '#/components/responses/Error403'
        '404':
          $ref: '#/components/responses/Error404'
        '408':
          $ref: '#/components/responses/Error408'
        '409':
          $ref: '#/components/responses/Error409'
        '412':
          $ref: '#/components/responses/Error412'
        '413':
          $ref: '#/components/responses/Error413'
        '415':
          $ref: '#/components/responses/Error415'
        '429':
          $ref: '#/components/responses/Error429'
        '431':
          $ref: '#/components/responses/Error431'
        '500':
          $ref: '#/components/responses/Error500'
        '503':
          $ref: '#/components/responses/Error503'
  /v1/accounts/{account}/pause:
    parameters:
      - name: account
        in: path
        required: true
        schema:
          type: string
    put:
      operationId: pauseAccount
      summary: Pause an account
      description: It makes no login and gives no token until it is resumed. A second pause replaces the first.
      security:
        - clientCertificate:
            - operate
      requestBody:
        required: false
        content:
          application/json:
            schema:
              $ref: '#/components/schemas/Pause'
      responses:
        '200':
          description: The account's status.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/AccountStatus'
        '400':
          $ref: '#/components/responses/Error400'
        '403':
          $ref: '#/components/responses/Error403'
        '404':
          $ref: '#/components/responses/Error404'
        '408':
          $ref: '#/components/responses/Error408'
        '409':
          $ref: '#/components/responses/Error409_2'
        '413':
          $ref: '#/components/responses/Error413'
        '415':
          $ref: '#/components/responses/Error415'
        '429':
          $ref: '#/components/responses/Error429_2'
        '431':
          $ref: '#/components/responses/Error431'
        '500':
          $ref: '#/components/responses/Error500'
        '503':
          $ref: '#/components/responses/Error503_2'
    delete:
      operationId: resumeAccount
      summary: Resume a paused account
      security:
        - clientCertificate:
            - operate
      responses:
        '200':
          description: The account's status.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/AccountStatus'
        '400':
          $ref: '#/components/responses/Error400'
        '403':
          $ref: '#/components/responses/Error403'
        '404':
          $ref: '#/components/responses/Error404'
        '408':
          $ref: '#/components/responses/Error408'
        '409':
          $ref: '#/components/responses/Error409_2'
        '413':
          $ref: '#/components/responses/Error413'
        '415':
          $ref: '#/components/responses/Error415'
        '429':
          $ref: '#/components/responses/Error429_2'
        '431':
          $ref: '#/components/responses/Error431'
        '500':
          $ref: '#/components/responses/Error500'
        '503':
          $ref: '#/components/responses/Error503_2'
  /v1/accounts/{account}/renewal:
    parameters:
      - name: account
        in: path
        required: true
        schema:
          type: string
    post:
      operationId: renewAccount
      summary: Renew now
      description: Resumes a blocked account for one attempt.
      security:
        - clientCertificate:
            - operate
      parameters:
        - name: force
          in: query
          description: Try even at the login's ceiling of refusals, at the risk of a lockout. It does so once in `loginBudget.laterRetrySeconds`.
          schema:
            type: boolean
            default: false
      responses:
        '200':
          description: The account has new tokens.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/AccountStatus'
        '400':
          $ref: '#/components/responses/Error400'
        '403':
          $ref: '#/components/responses/Error403'
        '404':
          $ref: '#/components/responses/Error404'
        '408':
          $ref: '#/components/responses/Error408'
        '413':
          $ref: '#/components/responses/Error413'
        '415':
          $ref: '#/components/responses/Error415'
        '422':
          $ref: '#/components/responses/Error422_2'
        '429':
          $ref: '#/components/responses/Error429'
        '431':
          $ref: '#/components/responses/Error431'
        '500':
          $ref: '#/components/responses/Error500'
        '503':
          $ref: '#/components/responses/Error503_3'
  /v1/gateway/{account}:
    parameters:
      - name: account
        in: path
        required: true
        schema:
          type: string
    get:
      operationId: callMoexRootGet
      summary: Call MOEX's API with the account's token
      description: The path, which may have slashes, is added to `moex.apiUrl`. Method, query, body and reply pass unchanged. The body is opaque, such as a FIX message in any encoding and under any Content-Type. A 401 is retried once with a new token, and nothing else is retried.
      security:
        - clientCertificate:
            - call
      responses:
        '400':
          $ref: '#/components/responses/Error400_2'
        '403':
          $ref: '#/components/responses/Error403_3'
        '404':
          $ref: '#/components/responses/Error404_2'
        '408':
          $ref: '#/components/responses/Error408_2'
        '429':
          $ref: '#/components/responses/Error429_3'
        '431':
          $ref: '#/components/responses/Error431_2'
        '500':
          $ref: '#/components/responses/Error500_2'
        '502':
          $ref: '#/components/responses/Error502'
        '503':
          $ref: '#/components/responses/Error503_4'
        '504':
          $ref: '#/components/responses/Error504'
        default:
          description: MOEX's reply, whatever its status.
          headers:
            x-gateway-outcome:
              description: "`answered`: the reply is MOEX's. Otherwise it is the broker's, and the call is safe to repeat (`not-sent`) or may have been applied (`unknown`)."
              schema:
                enum:
                  - answered
                  - not-sent
                  - unknown
          content:
            '*/*':
              schema: {}
    head:
      operationId: callMoexRootHead
      summary: Call MOEX's API with the account's token
      description: The path, which may have slashes, is added to `moex.apiUrl`. Method, query, body and reply pass unchanged. The body is opaque, such as a FIX message in any encoding and under any Content-Type. A 401 is retried once with a new token, and nothing else is retried.
      security:
        - clientCertificate:
            - call
      responses:
        '400':
          $ref: '#/components/responses/Error400_2'
        '403':
          $ref: '#/components/responses/Error403_3'
        '404':
          $ref: '#/components/responses/Error404_2'
        '408':
          $ref: '#/components/responses/Error408_2'
        '429':
          $ref: '#/components/responses/Error429_3'
        '431':
          $ref: '#/components/responses/Error431_2'
        '500':
          $ref: '#/components/responses/Error500_2'
        '502':
          $ref: '#/components/responses/Error502'
        '503':
          $ref: '#/components/responses/Error503_4'
        '504':
          $ref: '#/components/responses/Error504'
        default:
          description: MOEX's reply, whatever its status.
          headers:
            x-gateway-outcome:
              description: "`answered`: the reply is MOEX's. Otherwise it is the broker's, and the call is safe to repeat (`not-sent`) or may have been applied (`unknown`)."
              schema:
                enum:
                  - answered
                  - not-sent
                  - unknown
          content:
            '*/*':
              schema: {}
    post:
      operationId: callMoexRootPost
      summary: Call MOEX's API with the account's token
      description: The path, which may have slashes, is added to `moex.apiUrl`. Method, query, body and reply pass unchanged. The body is opaque, such as a FIX message in any encoding and under any Content-Type. A 401 is retried once with a new token, and nothing else is retried.
      security:
        - clientCertificate:
            - call
      requestBody:
        required: false
        content:
          '*/*':
            schema: {}
            example: "8=FIXT.1.1\x019=5\x0135=0\x0110=241\x01"
      responses:
        '400':
          $ref: '#/components/responses/Error400_2'
        '403':
          $ref: '#/components/responses/Error403_3'
        '404':
          $ref: '#/components/responses/Error404_2'
        '408':
          $ref: '#/components/responses/Error408_2'
        '413':
          $ref: '#/components/responses/Error413_2'
        '415':
          $ref: '#/components/responses/Error415_2'
        '429':
          $ref: '#/components/responses/Error429_3'
        '431':
          $ref: '#/components/responses/Error431_2'
        '500':
          $ref: '#/components/responses/Error500_2'
        '502':
          $ref: '#/components/responses/Error502'
        '503':
          $ref: '#/components/responses/Error503_4'
        '504':
          $ref: '#/components/responses/Error504'
        default:
          description: MOEX's reply, whatever its status.
          headers:
            x-gateway-outcome:
              description: "`answered`: the reply is MOEX's. Otherwise it is the broker's, and the call is safe to repeat (`not-sent`) or may have been applied (`unknown`)."
              schema:
                enum:
                  - answered
                  - not-sent
                  - unknown
          content:
            '*/*':
              schema: {}
    put:
      operationId: callMoexRootPut
      summary: Call MOEX's API with the account's token
      description: The path, which may have slashes, is added to `moex.apiUrl`. Method, query, body and reply pass unchanged. The body is opaque, such as a FIX message in any encoding and under any Content-Type. A 401 is retried once with a new token, and nothing else is retried.
      security:
        - clientCertificate:
            - call
      requestBody:
        required: false
        content:
          '*/*':
            schema: {}
            example: "8=FIXT.1.1\x019=5\x0135=0\x0110=241\x01"
      responses:
        '400':
          $ref: '#/components/responses/Error400_2'
        '403':
          $ref: '#/components/responses/Error403_3'
        '404':
          $ref: '#/components/responses/Error404_2'
        '408':
          $ref: '#/components/responses/Error408_2'
        '413':
          $ref: '#/components/responses/Error413_2'
        '415':
          $ref: '#/components/responses/Error415_2'
        '429':
          $ref: '#/components/responses/Error429_3'
        '431':
          $ref: '#/components/responses/Error431_2'
        '500':
          $ref: '#/components/responses/Error500_2'
        '502':
          $ref: '#/components/responses/Error502'
        '503':
          $ref: '#/components/responses/Error503_4'
        '504':
          $ref: '#/components/responses/Error504'
        default:
          description: MOEX's reply, whatever its status.
          headers:
            x-gateway-outcome:
              description: "`answered`: the reply is MOEX's. Otherwise it is the broker's, and the call is safe to repeat (`not-sent`) or may have been applied (`unknown`)."
              schema:
                enum:
                  - answered
                  - not-sent
                  - unknown
          content:
            '*/*':
              schema: {}
    patch:
      operationId: callMoexRootPatch
      summary: Call MOEX's API with the account's token
      description: The path, which may have slashes, is added to `moex.apiUrl`. Method, query, body and reply pass unchanged. The body is opaque, such as a FIX message in any encoding and under any Content-Type. A 401 is retried once with a new token, and nothing else is retried.
      security:
        - clientCertificate:
            - call
      requestBody:
        required: false
        content:
          '*/*':
            schema: {}
            example: "8=FIXT.1.1\x019=5\x0135=0\x0110=241\x01"
      responses:
        '400':
          $ref: '#/components/responses/Error400_2'
        '403':
          $ref: '#/components/responses/Error403_3'
        '404':
          $ref: '#/components/responses/Error404_2'
        '408':
          $ref: '#/components/responses/Error408_2'
        '413':
          $ref: '#/components/responses/Error413_2'
        '415':
          $ref: '#/components/responses/Error415_2'
        '429':
          $ref: '#/components/responses/Error429_3'
        '431':
          $ref: '#/components/responses/Error431_2'
        '500':
          $ref: '#/components/responses/Error500_2'
        '502':
          $ref: '#/components/responses/Error502'
        '503':
          $ref: '#/components/responses/Error503_4'
        '504':
          $ref: '#/components/responses/Error504'
        default:
          description: MOEX's reply, whatever its status.
          headers:
            x-gateway-outcome:
              description: "`answered`: the reply is MOEX's. Otherwise it is the broker's, and the call is safe to repeat (`not-sent`) or may have been applied (`unknown`)."
              schema:
                enum:
                  - answered
                  - not-sent
                  - unknown
          content:
            '*/*':
              schema: {}
    delete:
      operationId: callMoexRootDelete
      summary: Call MOEX's API with the account's token
      description: The path, which may have slashes, is added to `moex.apiUrl`. Method, query, body and reply pass unchanged. The body is opaque, such as a FIX message in any encoding and under any Content-Type. A 401 is retried once with a new token, and nothing else is retried.
      security:
        - clientCertificate:
            - call
      requestBody:
        required: false
        content:
          '*/*':
            schema: {}
            example: "8=FIXT.1.1\x019=5\x0135=0\x0110=241\x01"
      responses:
        '400':
          $ref: '#/components/responses/Error400_2'
        '403':
          $ref: '#/components/responses/Error403_3'
        '404':
          $ref: '#/components/responses/Error404_2'
        '408':
          $ref: '#/components/responses/Error408_2'
        '413':
          $ref: '#/components/responses/Error413_2'
        '415':
          $ref: '#/components/responses/Error415_2'
        '429':
          $ref: '#/components/responses/Error429_3'
        '431':
          $ref: '#/components/responses/Error431_2'
        '500':
          $ref: '#/components/responses/Error500_2'
        '502':
          $ref: '#/components/responses/Error502'
        '503':
          $ref: '#/components/responses/Error503_4'
        '504':
          $ref: '#/components/responses/Error504'
        default:
          description: MOEX's reply, whatever its status.
          headers:
            x-gateway-outcome:
              description: "`answered`: the reply is MOEX's. Otherwise it is the broker's, and the call is safe to repeat (`not-sent`) or may have been applied (`unknown`)."
              schema:
                enum:
                  - answered
                  - not-sent
                  - unknown
          content:
            '*/*':
              schema: {}
    options:
      operationId: callMoexRootOptions
      summary: Call MOEX's API with the account's token
      description: The path, which may have slashes, is added to `moex.apiUrl`. Method, query, body and reply pass unchanged. The body is opaque, such as a FIX message in any encoding and under any Content-Type. A 401 is retried once with a new token, and nothing else is retried.
      security:
        - clientCertificate:
            - call
      requestBody:
        required: false
        content:
          '*/*':
            schema: {}
            example: "8=FIXT.1.1\x019=5\x0135=0\x0110=241\x01"
      responses:
        '400':
          $ref: '#/components/responses/Error400_2'
        '403':
          $ref: '#/components/responses/Error403_3'
        '404':
          $ref: '#/components/responses/Error404_2'
        '408':
          $ref: '#/components/responses/Error408_2'
        '413':
          $ref: '#/components/responses/Error413_2'
        '415':
          $ref: '#/components/responses/Error415_2'
        '429':
          $ref: '#/components/responses/Error429_3'
        '431':
          $ref: '#/components/responses/Error431_2'
        '500':
          $ref: '#/components/responses/Error500_2'
        '502':
          $ref: '#/components/responses/Error502'
        '503':
          $ref: '#/components/responses/Error503_4'
        '504':
          $ref: '#/components/responses/Error504'
        default:
          description: MOEX's reply, whatever its status.
          headers:
            x-gateway-outcome:
              description: "`answered`: the reply is MOEX's. Otherwise it is the broker's, and the call is safe to repeat (`not-sent`) or may have been applied (`unknown`)."
              schema:
                enum:
                  - answered
                  - not-sent
                  - unknown
          content:
            '*/*':
              schema: {}
  /v1/gateway/{account}/{path}:
    parameters:
      - name: account
        in: path
        required: true
        schema:
          type: string
      - name: path
        in: path
        required: true
        schema:
          type: string
    get:
      operationId: callMoexGet
      summary: Call MOEX's API with the account's token
      description: The path, which may have slashes, is added to `moex.apiUrl`. Method, query, body and reply pass unchanged. The body is opaque, such as a FIX message in any encoding and under any Content-Type. A 401 is retried once with a new token, and nothing else is retried.
      security:
        - clientCertificate:
            - call
      responses:
        '400':
          $ref: '#/components/responses/Error400_2'
        '403':
          $ref: '#/components/responses/Error403_3'
        '404':
          $ref: '#/components/responses/Error404_2'
        '408':
          $ref: '#/components/responses/Error408_2'
        '429':
          $ref: '#/components/responses/Error429_3'
        '431':
          $ref: '#/components/responses/Error431_2'
        '500':
          $ref: '#/components/responses/Error500_2'
        '502':
          $ref: '#/components/responses/Error502'
        '503':
          $ref: '#/components/responses/Error503_4'
        '504':
          $ref: '#/components/responses/Error504'
        default:
          description: MOEX's reply, whatever its status.
          headers:
            x-gateway-outcome:
              description: "`answered`: the reply is MOEX's. Otherwise it is the broker's, and the call is safe to repeat (`not-sent`) or may have been applied (`unknown`)."
              schema:
                enum:
                  - answered
                  - not-sent
                  - unknown
          content:
            '*/*':
              schema: {}
    head:
      operationId: callMoexHead
      summary: Call MOEX's API with the account's token
      description: The path, which may have slashes, is added to `moex.apiUrl`. Method, query, body and reply pass unchanged. The body is opaque, such as a FIX message in any encoding and under any Content-Type. A 401 is retried once with a new token, and nothing else is retried.
      security:
        - clientCertificate:
            - call
      responses:
        '400':
          $ref: '#/components/responses/Error400_2'
        '403':
          $ref: '#/components/responses/Error403_3'
        '404':
          $ref: '#/components/responses/Error404_2'
        '408':
          $ref: '#/components/responses/Error408_2'
        '429':
          $ref: '#/components/responses/Error429_3'
        '431':
          $ref: '#/components/responses/Error431_2'
        '500':
          $ref: '#/components/responses/Error500_2'
        '502':
          $ref: '#/components/responses/Error502'
        '503':
          $ref: '#/components/responses/Error503_4'
        '504':
          $ref: '#/components/responses/Error504'
        default:
          description: MOEX's reply, whatever its status.
          headers:
            x-gateway-outcome:
              description: "`answered`: the reply is MOEX's. Otherwise it is the broker's, and the call is safe to repeat (`not-sent`) or may have been applied (`unknown`)."
              schema:
                enum:
                  - answered
                  - not-sent
                  - unknown
          content:
            '*/*':
              schema: {}
    post:
      operationId: callMoexPost
      summary: Call MOEX's API with the account's token
      description: The path, which may have slashes, is added to `moex.apiUrl`. Method, query, body and reply pass unchanged. The body is opaque, such as a FIX message in any encoding and under any Content-Type. A 401 is retried once with a new token, and nothing else is retried.
      security:
        - clientCertificate:
            - call
      requestBody:
        required: false
        content:
          '*/*':
            schema: {}
            example: "8=FIXT.1.1\x019=5\x0135=0\x0110=241\x01"
      responses:
        '400':
          $ref: '#/components/responses/Error400_2'
        '403':
          $ref: '#/components/responses/Error403_3'
        '404':
          $ref: '#/components/responses/Error404_2'
        '408':
          $ref: '#/components/responses/Error408_2'
        '413':
          $ref: '#/components/responses/Error413_2'
        '415':
          $ref: '#/components/responses/Error415_2'
        '429':
          $ref: '#/components/responses/Error429_3'
        '431':
          $ref: '#/components/responses/Error431_2'
        '500':
          $ref: '#/components/responses/Error500_2'
        '502':
          $ref: '#/components/responses/Error502'
        '503':
          $ref: '#/components/responses/Error503_4'
        '504':
          $ref: '#/components/responses/Error504'
        default:
          description: MOEX's reply, whatever its status.
          headers:
            x-gateway-outcome:
              description: "`answered`: the reply is MOEX's. Otherwise it is the broker's, and the call is safe to repeat (`not-sent`) or may have been applied (`unknown`)."
              schema:
                enum:
                  - answered
                  - not-sent
                  - unknown
          content:
            '*/*':
              schema: {}
    put:
      operationId: callMoexPut
      summary: Call MOEX's API with the account's token
      description: The path, which may have slashes, is added to `moex.apiUrl`. Method, query, body and reply pass unchanged. The body is opaque, such as a FIX message in any encoding and under any Content-Type. A 401 is retried once with a new token, and nothing else is retried.
      security:
        - clientCertificate:
            - call
      requestBody:
        required: false
        content:
          '*/*':
            schema: {}
            example: "8=FIXT.1.1\x019=5\x0135=0\x0110=241\x01"
      responses:
        '400':
          $ref: '#/components/responses/Error400_2'
        '403':
          $ref: '#/components/responses/Error403_3'
        '404':
          $ref: '#/components/responses/Error404_2'
        '408':
          $ref: '#/components/responses/Error408_2'
        '413':
          $ref: '#/components/responses/Error413_2'
        '415':
          $ref: '#/components/responses/Error415_2'
        '429':
          $ref: '#/components/responses/Error429_3'
        '431':
          $ref: '#/components/responses/Error431_2'
        '500':
          $ref: '#/components/responses/Error500_2'
        '502':
          $ref: '#/components/responses/Error502'
        '503':
          $ref: '#/components/responses/Error503_4'
        '504':
          $ref: '#/components/responses/Error504'
        default:
          description: MOEX's reply, whatever its status.
          headers:
            x-gateway-outcome:
              description: "`answered`: the reply is MOEX's. Otherwise it is the broker's, and the call is safe to repeat (`not-sent`) or may have been applied (`unknown`)."
              schema:
                enum:
                  - answered
                  - not-sent
                  - unknown
          content:
            '*/*':
              schema: {}
    patch:
      operationId: callMoexPatch
      summary: Call MOEX's API with the account's token
      description: The path, which may have slashes, is added to `moex.apiUrl`. Method, query, body and reply pass unchanged. The body is opaque, such as a FIX message in any encoding and under any Content-Type. A 401 is retried once with a new token, and nothing else is retried.
      security:
        - clientCertificate:
            - call
      requestBody:
        required: false
        content:
          '*/*':
            schema: {}
            example: "8=FIXT.1.1\x019=5\x0135=0\x0110=241\x01"
      responses:
        '400':
          $ref: '#/components/responses/Error400_2'
        '403':
          $ref: '#/components/responses/Error403_3'
        '404':
          $ref: '#/components/responses/Error404_2'
        '408':
          $ref: '#/components/responses/Error408_2'
        '413':
          $ref: '#/components/responses/Error413_2'
        '415':
          $ref: '#/components/responses/Error415_2'
        '429':
          $ref: '#/components/responses/Error429_3'
        '431':
          $ref: '#/components/responses/Error431_2'
        '500':
          $ref: '#/components/responses/Error500_2'
        '502':
          $ref: '#/components/responses/Error502'
        '503':
          $ref: '#/components/responses/Error503_4'
        '504':
          $ref: '#/components/responses/Error504'
        default:
          description: MOEX's reply, whatever its status.
          headers:
            x-gateway-outcome:
              description: "`answered`: the reply is MOEX's. Otherwise it is the broker's, and the call is safe to repeat (`not-sent`) or may have been applied (`unknown`)."
              schema:
                enum:
                  - answered
                  - not-sent
                  - unknown
          content:
            '*/*':
              schema: {}
    delete:
      operationId: callMoexDelete
      summary: Call MOEX's API with the account's token
      description: The path, which may have slashes, is added to `moex.apiUrl`. Method, query, body and reply pass unchanged. The body is opaque, such as a FIX message in any encoding and under any Content-Type. A 401 is retried once with a new token, and nothing else is retried.
      security:
        - clientCertificate:
            - call
      requestBody:
        required: false
        content:
          '*/*':
            schema: {}
            example: "8=FIXT.1.1\x019=5\x0135=0\x0110=241\x01"
      responses:
        '400':
          $ref: '#/components/responses/Error400_2'
        '403':
          $ref: '#/components/responses/Error403_3'
        '404':
          $ref: '#/components/responses/Error404_2'
        '408':
          $ref: '#/components/responses/Error408_2'
        '413':
          $ref: '#/components/responses/Error413_2'
        '415':
          $ref: '#/components/responses/Error415_2'
        '429':
          $ref: '#/components/responses/Error429_3'
        '431':
          $ref: '#/components/responses/Error431_2'
        '500':
          $ref: '#/components/responses/Error500_2'
        '502':
          $ref: '#/components/responses/Error502'
        '503':
          $ref: '#/components/responses/Error503_4'
        '504':
          $ref: '#/components/responses/Error504'
        default:
          description: MOEX's reply, whatever its status.
          headers:
            x-gateway-outcome:
              description: "`answered`: the reply is MOEX's. Otherwise it is the broker's, and the call is safe to repeat (`not-sent`) or may have been applied (`unknown`)."
              schema:
                enum:
                  - answered
                  - not-sent
                  - unknown
          content:
            '*/*':
              schema: {}
    options:
      operationId: callMoexOptions
      summary: Call MOEX's API with the account's token
      description: The path, which may have slashes, is added to `moex.apiUrl`. Method, query, body and reply pass unchanged. The body is opaque, such as a FIX message in any encoding and under any Content-Type. A 401 is retried once with a new token, and nothing else is retried.
      security:
        - clientCertificate:
            - call
      requestBody:
        required: false
        content:
          '*/*':
            schema: {}
            example: "8=FIXT.1.1\x019=5\x0135=0\x0110=241\x01"
      responses:
        '400':
          $ref: '#/components/responses/Error400_2'
        '403':
          $ref: '#/components/responses/Error403_3'
        '404':
          $ref: '#/components/responses/Error404_2'
        '408':
          $ref: '#/components/responses/Error408_2'
        '413':
          $ref: '#/components/responses/Error413_2'
        '415':
          $ref: '#/components/responses/Error415_2'
        '429':
          $ref: '#/components/responses/Error429_3'
        '431':
          $ref: '#/components/responses/Error431_2'
        '500':
          $ref: '#/components/responses/Error500_2'
        '502':
          $ref: '#/components/responses/Error502'
        '503':
          $ref: '#/components/responses/Error503_4'
        '504':
          $ref: '#/components/responses/Error504'
        default:
          description: MOEX's reply, whatever its status.
          headers:
            x-gateway-outcome:
              description: "`answered`: the reply is MOEX's. Otherwise it is the broker's, and the call is safe to repeat (`not-sent`) or may have been applied (`unknown`)."
              schema:
                enum:
                  - answered
                  - not-sent
                  - unknown
          content:
            '*/*':
              schema: {}
  /v1/oauth/{account}/token:
    parameters:
      - name: account
        in: path
        required: true
        schema:
          type: string
    post:
      operationId: getStandardToken
      summary: Get an account's token as an OAuth 2.0 client, with RFC 6749's fields only
      description: The certificate authenticates the client. A client id or secret is ignored. `expires_in` is never 0.
      security:
        - clientCertificate:
            - read
      requestBody:
        required: true
        content:
          application/x-www-form-urlencoded:
            schema:
              type: object
              required:
                - grant_type
              properties:
                grant_type:
                  const: client_credentials
                scope:
                  type: string
                  description: "One of the account's scopes. Default: its first."
                min_ttl:
                  type: number
                  minimum: 0
                  description: As in `getToken`.
      responses:
        '200':
          description: A valid token.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/StandardToken'
        '400':
          $ref: '#/components/responses/Error400_3'
        '403':
          $ref: '#/components/responses/Error403_4'
        '404':
          $ref: '#/components/responses/Error404_3'
        '408':
          $ref: '#/components/responses/Error408_3'
        '413':
          $ref: '#/components/responses/Error413_3'
        '415':
          $ref: '#/components/responses/Error415_3'
        '429':
          $ref: '#/components/responses/Error429_4'
        '431':
          $ref: '#/components/responses/Error431_3'
        '500':
          $ref: '#/components/responses/Error500_3'
        '503':
          $ref: '#/components/responses/Error503_5'
  /v1/tokens/{account}:
    parameters:
      - name: account
        in: path
        required: true
        schema:
          type: string
    get:
      operationId: getToken
      summary: Get an account's token
      security:
        - clientCertificate:
            - read
      parameters:
        - name: scope
          in: query
          description: "One of the account's scopes. Default: its first."
          schema:
            type: string
        - name: min_ttl
          in: query
          description: Renew first if fewer seconds are left. At most 80% of the lifetime.
          schema:
            type: number
            minimum: 0
      responses:
        '200':
          description: A valid token.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Token'
        '400':
          $ref: '#/components/responses/Error400'
        '403':
          $ref: '#/components/responses/Error403'
        '404':
          $ref: '#/components/responses/Error404'
        '408':
          $ref: '#/components/responses/Error408'
        '429':
          $ref: '#/components/responses/Error429_5'
        '431':
          $ref: '#/components/responses/Error431'
        '500':
          $ref: '#/components/responses/Error500'
        '503':
          $ref: '#/components/responses/Error503_6'
    post:
      operationId: getOAuthToken
      summary: Get an account's token as an OAuth 2.0 client, with the broker's own fields too
      description: The certificate authenticates the client. A client id or secret is ignored. `expires_in` is never 0.
      security:
        - clientCertificate:
            - read
      requestBody:
        required: true
        content:
          application/x-www-form-urlencoded:
            schema:
              type: object
              required:
                - grant_type
              properties:
                grant_type:
                  const: client_credentials
                scope:
                  type: string
                  description: "One of the account's scopes. Default: its first."
                min_ttl:
                  type: number
                  minimum: 0
                  description: As in `getToken`.
      responses:
        '200':
          description: A valid token.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Token'
        '400':
          $ref: '#/components/responses/Error400_4'
        '403':
          $ref: '#/components/responses/Error403_5'
        '404':
          $ref: '#/components/responses/Error404_4'
        '408':
          $ref: '#/components/responses/Error408_4'
        '413':
          $ref: '#/components/responses/Error413_4'
        '415':
          $ref: '#/components/responses/Error415_4'
        '429':
          $ref: '#/components/responses/Error429_6'
        '431':
          $ref: '#/components/responses/Error431_4'
        '500':
          $ref: '#/components/responses/Error500_4'
        '503':
          $ref: '#/components/responses/Error503_7'
  /v1/tokens/{account}/events:
    parameters:
      - name: account
        in: path
        required: true
        schema:
          type: string
    get:
      operationId: streamTokens
      summary: Follow an account's tokens
      security:
        - clientCertificate:
            - read
      parameters:
        - name: scope
          in: query
          description: "One of the account's scopes. Default: its first."
          schema:
            type: string
      responses:
        '200':
          description: 'Server-sent events. `token` holds a Token: the current one, then each new one. `end` holds a Problem that says why the stream ends.'
          content:
            text/event-stream:
              schema:
                type: string
        '400':
          $ref: '#/components/responses/Error400'
        '403':
          $ref: '#/components/responses/Error403'
        '404':
          $ref: '#/components/responses/Error404'
        '408':
          $ref: '#/components/responses/Error408'
        '429':
          $ref: '#/components/responses/Error429_7'
        '431':
          $ref: '#/components/responses/Error431'
        '500':
          $ref: '#/components/responses/Error500'
        '503':
          $ref: '#/components/responses/Error503_6'
  /v1/tokens/{account}/rejections:
    parameters:
      - name: account
        in: path
        required: true
        schema:
          type: string
    post:
      operationId: reportRejection
      summary: Report that MOEX answered 401, and get the replacement
      description: If that token is already replaced, nothing is renewed.
      security:
        - clientCertificate:
            - read
      parameters:
        - name: scope
          in: query
          description: The same as `scope` in the body.
          schema:
            type: string
      requestBody:
        required: true
        content:
          application/json:
            schema:
              type: object
              required:
                - token_id
              properties:
                token_id:
                  type: string
                  pattern: ^[0-9a-fA-F]{64}$
                scope:
                  type: string
                  description: The token's scope. Needed if the account has several.
      responses:
        '200':
          description: A valid token.
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Token'
        '400':
          $ref: '#/components/responses/Error400'
        '403':
          $ref: '#/components/responses/Error403'
        '404':
          $ref: '#/components/responses/Error404'
        '408':
          $ref: '#/components/responses/Error408'
        '413':
          $ref: '#/components/responses/Error413'
        '415':
          $ref: '#/components/responses/Error415'
        '429':
          $ref: '#/components/responses/Error429_5'
        '431':
          $ref: '#/components/responses/Error431'
        '500':
          $ref: '#/components/responses/Error500'
        '503':
          $ref: '#/components/responses/Error503_6'
components:
  securitySchemes:
    clientCertificate:
      type: mutualTLS
  responses:
    Error400:
      description: The request is malformed.
      content:
        application/problem+json:
          schema:
            $ref: '#/components/schemas/Problem'
    Error403:
      description: The certificate has no grant for this, or is no longer trusted.
      content:
        application/problem+json:
          schema:
            $ref: '#/components/schemas/Problem'
    Error408:
      description: The request arrived too slowly.
      content:
        application/problem+json:
          schema:
            $ref: '#/components/schemas/Problem'
    Error431:
      description: The URL and headers are too large.
      content:
        application/problem+json:
          schema:
            $ref: '#/components/schemas/Problem'
    Error500:
      description: A fault in the service.
      content:
        application/problem+json:
          schema:
            $ref: '#/components/schemas/Problem'
    Error404:
      description: There is no such account.
      content:
        application/problem+json:
          schema:
            $ref: '#/components/schemas/Problem'
    Error403_2:
      description: The certificate has no grant for this, or the key is not in the consumer's `signingKeys`.
      content:
        application/problem+json:
          schema:
            $ref: '#/components/schemas/Problem'
    Error409:
      description: The account changed meanwhile, its record is damaged, or the store is read-only.
      content:
        application/problem+json:
          schema:
            $ref: '#/components/schemas/Problem'
    Error412:
      description: The account is not at the version that was named.
      content:
        application/problem+json:
          schema:
            $ref: '#/components/schemas/Problem'
    Error413:
      description: The body is too large.
      content:
        application/problem+json:
          schema:
            $ref: '#/components/schemas/Problem'
    Error415:
      description: The Content-Type is malformed.
      content:
        application/problem+json:
          schema:
            $ref: '#/components/schemas/Problem'
    Error422:
      description: MOEX or the signer refused the new credentials. The old ones stay.
      content:
        application/problem+json:
          schema:
            $ref: '#/components/schemas/Problem'
    Error429:
      description: The login's budget of refusals is spent, or the caller is past its rate.
      headers:
        retry-after:
          description: Seconds to wait.
          schema:
            type: integer
      content:
        application/problem+json:
          schema:
            $ref: '#/components/schemas/Problem'
    Error503:
      description: A step or the credential store is unavailable. Nothing was stored.
      headers:
        retry-after:
          description: Seconds to wait.
          schema:
            type: integer
      content:
        application/problem+json:
          schema:
            $ref: '#/components/schemas/Problem'
    Error409_2:
      description: There is no Redis to keep it in, and the store is read-only.
      content:
        application/problem+json:
          schema:
            $ref: '#/components/schemas/Problem'
    Error429_2:
      description: The caller is past its rate.
      headers:
        retry-after:
          description: Seconds to wait.
          schema:
            type: integer
      content:
        application/problem+json:
          schema:
            $ref: '#/components/schemas/Problem'
    Error503_2:
      description: Neither Redis nor the credential store answers. Nothing was changed.
      headers:
        retry-after:
          description: Seconds to wait.
          schema:
            type: integer
      content:
        application/problem+json:
          schema:
            $ref: '#/components/schemas/Problem'
    Error422_2:
      description: MOEX or the signer refused, or the record is damaged. The old tokens stay.
      content:
        application/problem+json:
          schema:
            $ref: '#/components/schemas/Problem'
    Error503_3:
      description: A step is unavailable, or the account is paused. The old tokens stay.
      headers:
        retry-after:
          description: Seconds to wait.
          schema:
            type: integer
      content:
        application/problem+json:
          schema:
            $ref: '#/components/schemas/Problem'
    Error400_2:
      description: The request is malformed.
      headers:
        x-gateway-outcome:
          description: "`answered`: the reply is MOEX's. Otherwise it is the broker's, and the call is safe to repeat (`not-sent`) or may have been applied (`unknown`)."
          schema:
            enum:
              - answered
              - not-sent
              - unknown
      content:
        application/problem+json:
          schema:
            $ref: '#/components/schemas/Problem'
        '*/*':
          schema: {}
    Error403_3:
      description: The certificate has no grant for this, or the consumer's `calls` do not allow the call.
      headers:
        x-gateway-outcome:
          description: "`answered`: the reply is MOEX's. Otherwise it is the broker's, and the call is safe to repeat (`not-sent`) or may have been applied (`unknown`)."
          schema:
            enum:
              - answered
              - not-sent
              - unknown
      content:
        application/problem+json:
          schema:
            $ref: '#/components/schemas/Problem'
        '*/*':
          schema: {}
    Error404_2:
      description: There is no such account, or the gateway is off.
      headers:
        x-gateway-outcome:
          description: "`answered`: the reply is MOEX's. Otherwise it is the broker's, and the call is safe to repeat (`not-sent`) or may have been applied (`unknown`)."
          schema:
            enum:
              - answered
              - not-sent
              - unknown
      content:
        application/problem+json:
          schema:
            $ref: '#/components/schemas/Problem'
        '*/*':
          schema: {}
    Error408_2:
      description: The request arrived too slowly.
      headers:
        x-gateway-outcome:
          description: "`answered`: the reply is MOEX's. Otherwise it is the broker's, and the call is safe to repeat (`not-sent`) or may have been applied (`unknown`)."
          schema:
            enum:
              - answered
              - not-sent
              - unknown
      content:
        application/problem+json:
          schema:
            $ref: '#/components/schemas/Problem'
        '*/*':
          schema: {}
    Error429_3:
      description: The caller is past its rate, or MOEX refused a token that was just renewed.
      headers:
        x-gateway-outcome:
          description: "`answered`: the reply is MOEX's. Otherwise it is the broker's, and the call is safe to repeat (`not-sent`) or may have been applied (`unknown`)."
          schema:
            enum:
              - answered
              - not-sent
              - unknown
        retry-after:
          description: Seconds to wait.
          schema:
            type: integer
      content:
        application/problem+json:
          schema:
            $ref: '#/components/schemas/Problem'
        '*/*':
          schema: {}
    Error431_2:
      description: The URL and headers are too large.
      headers:
        x-gateway-outcome:
          description: "`answered`: the reply is MOEX's. Otherwise it is the broker's, and the call is safe to repeat (`not-sent`) or may have been applied (`unknown`)."
          schema:
            enum:
              - answered
              - not-sent
              - unknown
      content:
        application/problem+json:
          schema:
            $ref: '#/components/schemas/Problem'
        '*/*':
          schema: {}
    Error500_2:
      description: A fault in the service.
      headers:
        x-gateway-outcome:
          description: "`answered`: the reply is MOEX's. Otherwise it is the broker's, and the call is safe to repeat (`not-sent`) or may have been applied (`unknown`)."
          schema:
            enum:
              - answered
              - not-sent
              - unknown
      content:
        application/problem+json:
          schema:
            $ref: '#/components/schemas/Problem'
        '*/*':
          schema: {}
    Error502:
      description: MOEX could not be reached, or gave no reply.
      headers:
        x-gateway-outcome:
          description: "`answered`: the reply is MOEX's. Otherwise it is the broker's, and the call is safe to repeat (`not-sent`) or may have been applied (`unknown`)."
          schema:
            enum:
              - answered
              - not-sent
              - unknown
      content:
        application/problem+json:
          schema:
            $ref: '#/components/schemas/Problem'
        '*/*':
          schema: {}
    Error503_4:
      description: There is no token, or no room for the body.
      headers:
        x-gateway-outcome:
          description: "`answered`: the reply is MOEX's. Otherwise it is the broker's, and the call is safe to repeat (`not-sent`) or may have been applied (`unknown`)."
          schema:
            enum:
              - answered
              - not-sent
              - unknown
        retry-after:
          description: Seconds to wait.
          schema:
            type: integer
      content:
        application/problem+json:
          schema:
            $ref: '#/components/schemas/Problem'
        '*/*':
          schema: {}
    Error504:
      description: MOEX did not answer in time.
      headers:
        x-gateway-outcome:
          description: "`answered`: the reply is MOEX's. Otherwise it is the broker's, and the call is safe to repeat (`not-sent`) or may have been applied (`unknown`)."
          schema:
            enum:
              - answered
              - not-sent
              - unknown
      content:
        application/problem+json:
          schema:
            $ref: '#/components/schemas/Problem'
        '*/*':
          schema: {}
    Error413_2:
      description: The body is too large.
      headers:
        x-gateway-outcome:
          description: "`answered`: the reply is MOEX's. Otherwise it is the broker's, and the call is safe to repeat (`not-sent`) or may have been applied (`unknown`)."
          schema:
            enum:
              - answered
              - not-sent
              - unknown
      content:
        application/problem+json:
          schema:
            $ref: '#/components/schemas/Problem'
        '*/*':
          schema: {}
    Error415_2:
      description: The Content-Type is malformed.
      headers:
        x-gateway-outcome:
          description: "`answered`: the reply is MOEX's. Otherwise it is the broker's, and the call is safe to repeat (`not-sent`) or may have been applied (`unknown`)."
          schema:
            enum:
              - answered
              - not-sent
              - unknown
      content:
        application/problem+json:
          schema:
            $ref: '#/components/schemas/Problem'
        '*/*':
          schema: {}
    Error400_3:
      description: The request is malformed.
      content:
        application/json:
          schema:
            $ref: '#/components/schemas/StandardOAuthError'
        application/problem+json:
          schema:
            $ref: '#/components/schemas/Problem'
    Error403_4:
      description: The certificate has no grant for this, or is no longer trusted.
      content:
        application/json:
          schema:
            $ref: '#/components/schemas/StandardOAuthError'
    Error404_3:
      description: There is no such account.
      content:
        application/json:
          schema:
            $ref: '#/components/schemas/StandardOAuthError'
    Error408_3:
      description: The request arrived too slowly.
      content:
        application/json:
          schema:
            $ref: '#/components/schemas/StandardOAuthError'
        application/problem+json:
          schema:
            $ref: '#/components/schemas/Problem'
    Error413_3:
      description: The body is too large.
      content:
        application/json:
          schema:
            $ref: '#/components/schemas/StandardOAuthError'
    Error415_3:
      description: The Content-Type is malformed.
      content:
        application/json:
          schema:
            $ref: '#/components/schemas/StandardOAuthError'
    Error429_4:
      description: The caller asks for renewals too often.
      headers:
        retry-after:
          description: Seconds to wait.
          schema:
            type: integer
      content:
        application/json:
          schema:
            $ref: '#/components/schemas/StandardOAuthError'
    Error431_3:
      description: The URL and headers are too large.
      content:
        application/json:
          schema:
            $ref: '#/components/schemas/StandardOAuthError'
        application/problem+json:
          schema:
            $ref: '#/components/schemas/Problem'
    Error500_3:
      description: A fault in the service.
      content:
        application/json:
          schema:
            $ref: '#/components/schemas/StandardOAuthError'
    Error503_5:
      description: There is no token to give. The code names the failed step.
      headers:
        retry-after:
          description: Seconds to wait.
          schema:
            type: integer
      content:
        application/json:
          schema:
            $ref: '#/components/schemas/StandardOAuthError'
    Error429_5:
      description: The caller asks for renewals too often.
      headers:
        retry-after:
          description: Seconds to wait.
          schema:
            type: integer
      content:
        application/problem+json:
          schema:
            $ref: '#/components/schemas/Problem'
    Error503_6:
      description: There is no token to give. The code names the failed step.
      headers:
        retry-after:
          description: Seconds to wait.
          schema:
            type: integer
      content:
        application/problem+json:
          schema:
            $ref: '#/components/schemas/Problem'
    Error400_4:
      description: The request is malformed.
      content:
        application/json:
          schema:
            $ref: '#/components/schemas/OAuthError'
        application/problem+json:
          schema:
            $ref: '#/components/schemas/Problem'
    Error403_5:
      description: The certificate has no grant for this, or is no longer trusted.
      content:
        application/json:
          schema:
            $ref: '#/components/schemas/OAuthError'
    Error404_4:
      description: There is no such account.
      content:
        application/json:
          schema:
            $ref: '#/components/schemas/OAuthError'
    Error408_4:
      description: The request arrived too slowly.
      content:
        application/json:
          schema:
            $ref: '#/components/schemas/OAuthError'
        application/problem+json:
          schema:
            $ref: '#/components/schemas/Problem'
    Error413_4:
      description: The body is too large.
      content:
        application/json:
          schema:
            $ref: '#/components/schemas/OAuthError'
    Error415_4:
      description: The Content-Type is malformed.
      content:
        application/json:
          schema:
            $ref: '#/components/schemas/OAuthError'
    Error429_6:
      description: The caller asks for renewals too often.
      headers:
        retry-after:
          description: Seconds to wait.
          schema:
            type: integer
      content:
        application/json:
          schema:
            $ref: '#/components/schemas/OAuthError'
    Error431_4:
      description: The URL and headers are too large.
      content:
        application/json:
          schema:
            $ref: '#/components/schemas/OAuthError'
        application/problem+json:
          schema:
            $ref: '#/components/schemas/Problem'
    Error500_4:
      description: A fault in the service.
      content:
        application/json:
          schema:
            $ref: '#/components/schemas/OAuthError'
    Error503_7:
      description: There is no token to give. The code names the failed step.
      headers:
        retry-after:
          description: Seconds to wait.
          schema:
            type: integer
      content:
        application/json:
          schema:
            $ref: '#/components/schemas/OAuthError'
    Error429_7:
      description: The caller has too many streams open.
      headers:
        retry-after:
          description: Seconds to wait.
          schema:
            type: integer
      content:
        application/problem+json:
          schema:
            $ref: '#/components/schemas/Problem'
  schemas:
    Problem:
      title: Problem
      type: object
      required:
        - type
        - title
        - status
        - code
        - detail
      properties:
        type:
          const: about:blank
        title:
          type: string
        status:
          type: integer
        code:
          type: string
          description: 'Stable: the field for programs to test.'
        detail:
          type: string
          description: The cause, and what to do.
    StandardOAuthError:
      title: StandardOAuthError
      type: object
      additionalProperties: false
      required:
        - error
        - error_description
      properties:
        error:
          enum:
            - invalid_request
            - invalid_client
            - unauthorized_client
            - unsupported_grant_type
            - invalid_scope
            - temporarily_unavailable
            - server_error
        error_description:
          type: string
          description: The cause, and what to do.
    OAuthError:
      title: OAuthError
      type: object
      required:
        - error
        - error_description
        - code
      properties:
        error:
          enum:
            - invalid_request
            - invalid_client
            - unauthorized_client
            - unsupported_grant_type
            - invalid_scope
            - temporarily_unavailable
            - server_error
        error_description:
          type: string
          description: The cause, and what to do.
        code:
          type: string
          description: The problem code, which is more exact.
    AccountStatus:
      title: AccountStatus
      type: object
      required:
        - id
        - state
        - version
        - scopes
        - signing_key
        - expires_at
        - next_attempt_at
        - last_error
        - pause
        - signing_certificate_expires_at
        - tokens
        - recent_renewals
      properties:
        id:
          type: string
        state:
          enum:
            - pending
            - healthy
            - degraded
            - blocked
            - paused
        version:
          type: integer
          description: Also sent as the ETag.
        scopes:
          type: array
          items:
            type: string
        signing_key:
          type:
            - string
            - 'null'
        expires_at:
          type:
            - string
            - 'null'
          format: date-time
          description: When the first of its tokens ends.
        next_attempt_at:
          type:
            - string
            - 'null'
          format: date-time
          description: Null if only an operator can cause one.
        last_error:
          type:
            - object
            - 'null'
          required:
            - code
            - step
            - detail
            - at
          properties:
            code:
              type: string
            step:
              type: string
            detail:
              type: string
            at:
              type:
                - string
                - 'null'
              format: date-time
        pause:
          type:
            - object
            - 'null'
          required:
            - by
            - reason
            - at
            - until
          properties:
            by:
              type: string
              description: The consumer that asked for it.
            reason:
              type:
                - string
                - 'null'
            at:
              type: string
              format: date-time
            until:
              type:
                - string
                - 'null'
              format: date-time
        signing_certificate_expires_at:
          type:
            - string
            - 'null'
          format: date-time
        tokens:
          type: array
          items:
            type: object
            required:
              - scope
              - token_id
              - expires_in
              - expires_at
              - lifetime
            properties:
              scope:
                type: string
              token_id:
                type: string
              expires_in:
                type: integer
              expires_at:
                type: string
                format: date-time
              lifetime:
                type: number
                description: In seconds, as MOEX gave it.
        recent_renewals:
          type: array
          items:
            type: object
            required:
              - scope
              - outcome
              - at
              - duration_ms
            properties:
              scope:
                type: string
              outcome:
                type: string
                description: '`renewed`, or the code of the failure.'
              at:
                type: string
                format: date-time
              duration_ms:
                type: integer
    Account:
      title: Account
      type: object
      additionalProperties: false
      properties:
        login:
          type: string
          minLength: 1
          maxLength: 1024
        password:
          type: string
          minLength: 1
          maxLength: 1024
          format: password
          writeOnly: true
        client_id:
          type: string
          minLength: 1
          maxLength: 1024
        client_secret:
          type: string
          minLength: 1
          maxLength: 1024
          format: password
          writeOnly: true
        signing_key:
          type: string
          minLength: 1
          maxLength: 1024
        scopes:
          description: A list, or names separated by spaces. The first is the default.
          default:
            - spfi
          oneOf:
            - type: array
              items:
                type: string
            - type: string
      required:
        - login
        - password
        - client_id
        - client_secret
        - signing_key
    AccountChange:
      title: AccountChange
      type: object
      additionalProperties: false
      properties:
        login:
          type: string
          minLength: 1
          maxLength: 1024
        password:
          type: string
          minLength: 1
          maxLength: 1024
          format: password
          writeOnly: true
        client_id:
          type: string
          minLength: 1
          maxLength: 1024
        client_secret:
          type: string
          minLength: 1
          maxLength: 1024
          format: password
          writeOnly: true
        signing_key:
          type: string
          minLength: 1
          maxLength: 1024
        scopes:
          description: A list, or names separated by spaces. The first is the default.
          default:
            - spfi
          oneOf:
            - type: array
              items:
                type: string
            - type: string
      minProperties: 1
    Pause:
      title: Pause
      type: object
      additionalProperties: false
      properties:
        reason:
          type:
            - string
            - 'null'
          maxLength: 500
        until:
          type:
            - string
            - 'null'
          format: date-time
          description: When it resumes by itself.
    StandardToken:
      title: StandardToken
      type: object
      additionalProperties: false
      required:
        - access_token
        - token_type
        - expires_in
        - scope
      properties:
        access_token:
          type: string
        token_type:
          const: bearer
        expires_in:
          type: integer
          minimum: 1
          description: Whole seconds left now.
        scope:
          type: string
    Token:
      title: Token
      type: object
      required:
        - access_token
        - token_type
        - expires_in
        - scope
        - expires_at
        - token_id
      properties:
        access_token:
          type: string
        token_type:
          const: bearer
        expires_in:
          type: integer
          minimum: 0
          description: Whole seconds left now.
        scope:
          type: string
        expires_at:
          type: string
          format: date-time
        token_id:
          type: string
          description: The lower-case hex SHA-256 of `access_token`.
