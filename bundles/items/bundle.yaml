name: bundlehost.items
version: 1.0.0
label: Metadata items
activator: ./activator.ts
exports: ./api.ts
activation: lazy
reload: overlap
services:
  provides: [items.catalogue, items.files, items.importer]
extensionPoints:
  types:
    label: Item types
    schema:
      type: object
      required: [name]
      additionalProperties: false
      properties:
        name: { type: string, pattern: "^[A-Za-z][A-Za-z0-9_]*$" }
        label: &text { type: string }
        plural: *text
        description: *text
        extends: *text
        unmanaged: &flag { type: boolean }
        fields:
          type: object
          propertyNames: &fieldName { pattern: "^[A-Za-z][A-Za-z0-9_]*$" }
          additionalProperties:
            if: *text
            then: &kind
              enum: [text, longText, richText, integer, number, boolean, date, url, choice, link, table]
            else:
              type: object
              additionalProperties: false
              properties:
                type: *kind
                label: *text
                help: *text
                required: *flag
                min: &number { type: number }
                max: *number
                minLength: &length { type: integer, minimum: 0 }
                maxLength: *length
                choices: &names { type: array, items: *text }
                to: *text
                many: *flag
                reverse: { type: string, <<: *fieldName }
                columns:
                  type: object
                  propertyNames: *fieldName
                  additionalProperties:
                    if: *text
                    then: &columnKind
                      enum: [text, longText, integer, number, boolean, date, url, choice]
                    else:
                      type: object
                      additionalProperties: false
                      properties:
                        type: *columnKind
                        label: *text
                        help: *text
                        required: *flag
                        choices: *names
                        min: *number
                        max: *number
                        minLength: *length
                        maxLength: *length
        hidden: *names
        fieldsets: { type: object, additionalProperties: *names }
        suggestName:
          type: object
          required: [fields]
          additionalProperties: false
          properties: { fields: *names, separator: *text }
        search: *names
        download: *names
        template: *text
        panels:
          type: array
          items:
            type: object
            required: [on, title, show]
            additionalProperties: false
            properties: { on: *text, title: *text, show: *text, template: *text }
