# Sample metadata of an imaginary library service. The registry starts with these items.
format: bundlehost-items
version: 1

authorities:
  - id: library-standards
    name: Library Standards Board
    definition: Approves the data that every branch reports.
  - id: regional-statistics
    name: Regional Statistics Office
    definition: Approves the figures that are published for the region.

workgroups:
  - id: lending
    name: Lending data team
    definition: Looks after the data on members and loans.

items:
  - { id: time, type: Measure, name: Time, definition: How long something lasts. }
  - { id: money, type: Measure, name: Money, definition: An amount in some currency. }

  - id: number
    type: DataType
    name: Number
    definition: A value with which sums can be done.
    statuses: &standard
      - { authority: library-standards, state: Recorded, date: 2023-02-06 }
      - { authority: library-standards, state: Standard, date: 2023-06-12 }
  - id: code
    type: DataType
    name: Code
    definition: A short label that stands for one of a fixed set of meanings.
    statuses: *standard
  - id: date
    type: DataType
    name: Date
    definition: A day of the Gregorian calendar.
    statuses: *standard

  - id: day
    type: UnitOfMeasure
    name: Day
    definition: A calendar day, whether or not the library is open on it.
    measure: Time
    symbol: d
    statuses: *standard
  - id: year
    type: UnitOfMeasure
    name: Year
    definition: A completed year, counted from one anniversary to the next.
    measure: Time
    symbol: y
    statuses: *standard

  - id: member
    type: ObjectClass
    name: Member
    definition: A person who holds a valid library card.
    workgroup: lending
    statuses: &published
      - { authority: library-standards, state: Recorded, date: 2023-02-06 }
      - { authority: library-standards, state: Standard, date: 2023-06-12, comment: Agreed by all branches. }
      - { authority: regional-statistics, state: Recorded, date: 2024-01-15 }
  - id: borrower
    type: ObjectClass
    name: Borrower
    definition: A person who has taken out at least one loan.
    superseded_by: Member
    workgroup: lending
    statuses:
      - { authority: library-standards, state: Standard, date: 2019-03-04 }
      - authority: library-standards
        state: Superseded
        date: 2023-06-12
        comment: Many members use the library without borrowing.
  - id: loan
    type: ObjectClass
    name: Loan
    definition: The lending of one copy to one member, from its issue to its return, with any renewals.
    workgroup: lending
    statuses: *published

  - id: age
    type: Property
    name: Age
    definition: The time that has passed since birth.
    statuses: *standard
  - id: material
    type: Property
    name: Material
    definition: The physical or digital form of what is lent.
    statuses: *standard
  - id: lateness
    type: Property
    name: Lateness
    definition: The time by which a return misses its due date.
    statuses: *standard
  - id: issue-date
    type: Property
    name: Issue date
    definition: The day on which something is handed over.
    statuses: *standard

  - id: materials
    type: ConceptualDomain
    name: Library materials
    definition: The forms in which a library lends works.
    value_meanings:
      - { name: Printed book, definition: "A bound work on paper, in any print size." }
      - { name: E-book, definition: A text that is lent as a file. }
      - { name: Audiobook, definition: "A work read aloud, on a disc or as a file." }
      - { name: Film, definition: A moving picture on a disc. }
    statuses: *standard

  - id: material-code
    type: ValueDomain
    name: Material code NN
    definition: A two-digit code for the form of a lent work.
    data_type: Code
    format: NN
    maximum_length: 2
    conceptual_domain: Library materials
    permissible_values:
      - { value: 01, meaning: Printed book }
      - { value: 02, meaning: E-book, start_date: 2015-01-01 }
      - { value: 03, meaning: Audiobook }
      - { value: 04, meaning: Film }
      - { value: 05, meaning: Cassette, end_date: 2012-12-31 }
    supplementary_values:
      - { value: 98, meaning: Other }
      - { value: -1, meaning: Not recorded }
    workgroup: lending
    statuses: *published
  - id: years
    type: ValueDomain
    name: Whole years N[NN]
    definition: A number of completed years.
    data_type: Number
    format: N[NN]
    maximum_length: 3
    unit_of_measure: Year
    supplementary_values:
      - { value: 999, meaning: Not stated }
    statuses: *standard
  - id: days
    type: ValueDomain
    name: Whole days N[NN]
    definition: A number of calendar days.
    data_type: Number
    format: N[NN]
    maximum_length: 3
    unit_of_measure: Day
    statuses: *standard
  - id: calendar-date
    type: ValueDomain
    name: Date YYYY-MM-DD
    definition: A day, written with the year first.
    data_type: date
    format: YYYY-MM-DD
    maximum_length: 10
    statuses: *standard
  # A draft, which only its workgroup sees. One of its codes is used twice.
  - id: age-group-code
    type: ValueDomain
    name: Age group code N
    definition: A code for a band of ages.
    data_type: Code
    permissible_values:
      - { value: 1, meaning: Under 13 }
      - { value: 2, meaning: 13 to 17 }
      - { value: 2, meaning: 18 to 64 }
      - { value: 4, meaning: 65 and over }
    workgroup: lending

  - id: member-age
    type: DataElementConcept
    name: Member—Age
    definition: How old a member is.
    objectClass: Member
    property: Age
    workgroup: lending
    statuses: *published
  - id: loan-material
    type: DataElementConcept
    name: Loan—Material
    definition: The form of the work that is lent.
    objectClass: Loan
    property: Material
    conceptualDomain: Library materials
    workgroup: lending
    statuses: *published
  - id: loan-lateness
    type: DataElementConcept
    name: Loan—Lateness
    definition: How long after its last due date a loan ends.
    objectClass: Loan
    property: Lateness
    workgroup: lending
    statuses: *standard
  - id: loan-issue-date
    type: DataElementConcept
    name: Loan—Issue date
    definition: The day on which a loan begins.
    objectClass: Loan
    property: Issue date
    workgroup: lending
    statuses: *standard

  - id: member-age-years
    type: DataElement
    name: Member—Age, whole years N[NN]
    version: "2.0"
    definition: The age of a member on the last day of the reporting period, in completed years.
    comments: <p>Work it out from the date of birth on the card. <strong>Do not</strong> round up.</p>
    dataElementConcept: Member—Age
    valueDomain: years
    workgroup: lending
    statuses: *published
  - id: loan-material-code
    type: DataElement
    name: Loan—Material, code NN
    definition: The form of the work that is lent, as a two-digit code.
    dataElementConcept: Loan—Material
    valueDomain: material-code
    workgroup: lending
    statuses: *published
  - id: loan-lateness-days
    type: DataElement
    name: Loan—Lateness, whole days N[NN]
    definition: The days between a loan's last due date and its return; 0 if it is returned in time.
    dataElementConcept: Loan—Lateness
    valueDomain: days
    workgroup: lending
    statuses: *standard
  # Made Standard in one step, which the sample rules warn of.
  - id: loan-issue-day
    type: DataElement
    name: Loan—Issue date, YYYY-MM-DD
    definition: The day of issue.
    dataElementConcept: Loan—Issue date
    valueDomain: calendar-date
    workgroup: lending
    statuses:
      - { authority: library-standards, state: Standard, date: 2024-09-02 }
  - id: member-age-group
    type: DataElement
    name: member age group
    definition: The band in which a member's age falls.
    valueDomain: age-group-code
    workgroup: lending

  - id: late-returns
    type: Indicator
    name: Proportion of loans returned late
    definition: The share of a year's loans that come back after their last due date.
    rationale: Late returns keep other members waiting, and show whether reminders work.
    benchmark: Below 8 per cent.
    computation: 100 × numerator ÷ denominator
    numerator_description: Loans issued in the year whose lateness is one day or more.
    numerators: [loan-lateness-days, loan-issue-day]
    denominator_description: All loans issued in the year.
    denominators: [loan-issue-day]
    disaggregation_description: By material, and by the member's age.
    disaggregators: [loan-material-code, member-age-years]
    workgroup: lending
    statuses: *published

ruleSets:
  - text: |
      # What registrars see before they endorse an item.
      - status: any
        checks:
          - validator: RegexValidator
            name: No lower-case initial
            severity: error
            field: name
            regex: '^[^a-z]'

      - status: Standard
        object: DataElement
        checks:
          - validator: RelationValidator
            name: It has a data element concept
            severity: error
            field: dataElementConcept

      - status: Standard
        checks:
          - validator: StatusValidator
            name: It was reviewed first
            severity: warning
            status: [Recorded, Qualified]
