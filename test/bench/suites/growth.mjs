/** Whether the cost of each item stays level as there are more. */
export const growth = {
  title: 'Growth',
  rounds: 5,
  engines: ['chromium'],
  files: ['growth'],
  rows: {
    'growth-events': ['Ten times the events', 'time'],
    'growth-handlers': ['Ten times the handlers', 'time'],
    'growth-types': ['Ten times the event types', 'time'],
    'growth-queue': ['Ten times the queued work', 'time'],
    'growth-priorities': ['80,000 requests, each with its own priority', 'time'],
    'growth-dropping': ["10,000 emits, each with its own priority, under 'drop-oldest'", 'time'],
    'growth-progress': ['Ten times the progress values behind a large one', 'time'],
    'growth-off': ['Removing ten times the handlers', 'time'],
  },
}
