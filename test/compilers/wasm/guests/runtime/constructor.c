static volatile int count;

__attribute__((constructor)) static void construct(void) { count++; }

int constructions(void) { return count; }
