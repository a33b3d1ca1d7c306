# Drop this folder into ./plugins, and the running registry has two more item types.
name: example.questions
version: 1.0.0
extensions:
  bundlehost.items.types:
    - name: Question
      description: Something that a person is asked, in order to collect a data element.
      fields:
        questionText: { type: longText, help: "The words, exactly as they are put." }
        responseLength: { type: integer, min: 0, help: The most characters that an answer may have. }
        collectedDataElement: { to: DataElement, reverse: questions, help: Where the answer is recorded. }
      fieldsets:
        Question details: [questionText, responseLength]
        Relations: [collectedDataElement]
      suggestName: { fields: [questionText, collectedDataElement], separator: " | " }
      search: [questionText, collectedDataElement]
      template: <h2>Question</h2>{{ fields }}{{#definition}}<h2>Definition</h2>{{ definition }}{{/definition}}
      panels:
        - on: DataElement
          title: Questions that collect it
          show: questions
          template: "{{ . }}<p>{{ questionText }}</p>"

    - name: Questionnaire
      description: Questions that are asked together.
      fields:
        questions: { to: Question, many: true, reverse: questionnaires }
      download: [questions, questions.collectedDataElement]
