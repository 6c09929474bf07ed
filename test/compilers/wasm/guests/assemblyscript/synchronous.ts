import {
  Answer,
  ask,
  emit,
  fail,
  isCancelled,
  Json,
  on,
  progress,
  request,
} from '../../../../../worker/guests/assemblyscript'

function passOn<Reply>(answer: Answer<Reply>, otherwise: Reply): Reply {
  const error = answer.error
  if (!error) return answer.value
  fail(error.message)
  return otherwise
}

function askText(text: string): string {
  return passOn<string>(request<string, string>('suite.question', text), '')
}
on('suite.ask_text', askText)

function askBytes(bytes: Uint8Array): Uint8Array {
  return passOn<Uint8Array>(request<Uint8Array, Uint8Array>('suite.question', bytes), bytes)
}
on('suite.ask_bytes', askBytes)

function askNumber(number: f64): f64 {
  return passOn<f64>(request<f64, f64>('suite.question', number), 0) + 1
}
on('suite.ask_number', askNumber)

function askJson(): Json {
  return passOn<Json>(ask<Json>('suite.question'), new Json('null'))
}
on('suite.ask_json', askJson)

function askBriefly(ms: i32): void {
  const error = ask<Json>('suite.question', ms).error
  if (error) emit('suite.heard', `${error.code}|${error.message}`)
}
on('suite.ask_briefly', askBriefly)

function askStranger(): void {
  passOn<bool>(ask<bool>('suite.stranger'), false)
}
on('suite.ask_stranger', askStranger)

function spin(): void {
  progress(i32(isCancelled()))
  while (!isCancelled());
}
on('suite.spin', spin)
