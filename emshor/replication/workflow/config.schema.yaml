$schema: https://json-schema.org/draft/2020-12/schema
title: emshor workflow configuration
# Each description completes the sentence "<key> must be ...".
type: object
additionalProperties: false
properties:
  function:
    description: one or more names of test functions
    type: array
    minItems: 1
    items: {type: string}
  n:
    description: one or more whole numbers from 2 to 100
    type: array
    minItems: 1
    items: {type: integer, minimum: 2, maximum: 100}
  r0:
    description: one or more numbers above 0, up to 1e9
    type: array
    minItems: 1
    items: {type: number, exclusiveMinimum: 0, maximum: 1.0e+9}
  eps:
    description: one or more numbers from 1e-15 to 1
    type: array
    minItems: 1
    items: {type: number, minimum: 1.0e-15, maximum: 1}
  maxitn:
    description: a whole number from 1 to 1e8
    type: integer
    minimum: 1
    maximum: 100000000
    default: 2000000
  orderings:
    description: a whole number from 1 to 100000
    type: integer
    minimum: 1
    maximum: 100000
    default: 256
  seed:
    description: a whole number from 0 to 4294967295
    type: integer
    minimum: 0
    maximum: 4294967295
    default: 0
  precisions:
    description: two or more different numbers of bits from 64 to 4096
    type: array
    minItems: 2
    uniqueItems: true
    items: {type: integer, minimum: 64, maximum: 4096}
    default: [106, 128]
  listing:
    description: the path of a file, or empty
    type: string
    default: ""
  blas:
    description: "'reference' or 'system'"
    type: string
    enum: [reference, system]
    default: reference
  octave_timeout:
    description: a whole number of seconds from 1 to 1e6
    type: integer
    minimum: 1
    maximum: 1000000
    default: 1800
