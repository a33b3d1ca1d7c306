name: example.palette
version: 1.0.0
label: Command palette
activator: ./activator.ts
services:
  provides: [palette]
extensionPoints:
  commands:
    label: Commands
    schema:
      type: object
      required: [id, title, module]
      additionalProperties: false
      properties:
        id: { type: string, pattern: "^[a-z-]+$" }
        title: { type: string }
        group: { type: string, default: General }
        module: { type: string, description: A function from text to text }
