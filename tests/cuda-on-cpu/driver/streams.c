// Streams and events. Work is done as late as the rules allow, when something waits for it, so a program that
// forgets to wait gets wrong answers every time and not now and then.
#include "driver.h"
#include <stdlib.h>
#include <string.h>
#include <time.h>

#define STREAM_NON_BLOCKING 1

typedef struct Work {
    u64 number; // In the order of the calls, over all streams.
    WorkKind kind;
    void (*run)(void *);
    struct Work *next;
    max_align_t arguments[];
} Work;

struct Stream {
    Context *context;
    bool blocking; // Ordered with the default stream.
    Work *first, *last;
    Stream *next;
};

// A place in a stream.
typedef struct {
    Stream *stream;
    u64 number;
} Mark;

typedef struct {
    Mark mark;
    double milliseconds;
} Event;

static u64 last_number;

Stream *new_stream(Context *context, bool blocking) {
    Stream *stream = malloc(sizeof *stream);
    *stream = (Stream){.context = context, .blocking = blocking, .next = context->streams};
    return context->streams = stream;
}

static Stream *or_default(Stream *stream) { return stream ? stream : current->default_stream; }

Status enqueue(Stream *stream, WorkKind kind, void (*run)(void *), const void *arguments, size_t size) {
    stream = or_default(stream);
    if (stream->context != current)
        return refuse(INVALID_HANDLE, "the stream belongs to another context");
    Work *work = malloc(sizeof *work + size);
    *work = (Work){.number = ++last_number, .kind = kind, .run = run};
    memcpy(work->arguments, arguments, size);
    if (stream->first)
        stream->last->next = work;
    else
        stream->first = work;
    stream->last = work;
    return SUCCESS;
}

static bool waits_for(const Stream *stream, const Stream *other) {
    const Stream *default_stream = stream->context->default_stream;
    bool one_is_default = (stream == default_stream) != (other == default_stream);
    return one_is_default && stream->blocking && other->blocking;
}

static void run_through(Stream *stream, u64 number) {
    while (stream->first && stream->first->number <= number) {
        Work *work = stream->first;
        for (Stream *other = stream->context->streams; other; other = other->next) {
            if (waits_for(stream, other))
                run_through(other, work->number);
        }
        stream->first = work->next;
        if (stream->context->error == SUCCESS)
            work->run(work->arguments);
        free(work);
    }
}

Status finish_stream(Stream *stream) {
    run_through(stream, last_number);
    return stream->context->error;
}

Status finish_context(Context *context) {
    for (Stream *stream = context->streams; stream; stream = stream->next)
        finish_stream(stream);
    return context->error;
}

bool others_have_waiting(const Stream *stream, WorkKind kind) {
    for (const Stream *other = stream->context->streams; other; other = other->next) {
        if (other == stream || waits_for(stream, other))
            continue;
        for (const Work *work = other->first; work; work = work->next) {
            if (work->kind == kind)
                return true;
        }
    }
    return false;
}

EXPORT Status cuStreamCreate(Stream **stream, int flags) {
    ENTER;
    *stream = new_stream(current, !(flags & STREAM_NON_BLOCKING));
    return SUCCESS;
}

EXPORT Status cuStreamCreateWithPriority(Stream **stream, int flags, UNUSED int priority) {
    return cuStreamCreate(stream, flags);
}

EXPORT Status cuStreamSynchronize(Stream *stream) {
    ENTER;
    return finish_stream(or_default(stream));
}

// A destroyed stream still completes its work, and events may point to it, so it is kept.
EXPORT Status cuStreamDestroy_v2(UNUSED Stream *stream) { return SUCCESS; }

EXPORT Status cuEventCreate(Event **event, UNUSED int flags) {
    ENTER;
    *event = calloc(1, sizeof(Event));
    return SUCCESS;
}

// Kept too, since its recording may be outstanding.
EXPORT Status cuEventDestroy_v2(UNUSED Event *event) { return SUCCESS; }

static void note_time(void *arguments) {
    Event *event = *(Event **)arguments;
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    event->milliseconds = now.tv_sec * 1e3 + now.tv_nsec / 1e6;
}

EXPORT Status cuEventRecord(Event *event, Stream *stream) {
    ENTER;
    Status status = enqueue(stream, OTHER, note_time, &event, sizeof event);
    event->mark = (Mark){or_default(stream), last_number};
    return status;
}

static void reach_mark(void *arguments) {
    Mark *mark = arguments;
    if (mark->stream)
        run_through(mark->stream, mark->number);
}

EXPORT Status cuEventSynchronize(Event *event) {
    ENTER;
    reach_mark(&event->mark);
    return current->error;
}

// Nothing happens unless it is waited for, so a program that polls must be taken to wait.
EXPORT Status cuEventQuery(Event *event) { return cuEventSynchronize(event); }

EXPORT Status cuStreamWaitEvent(Stream *stream, Event *event, UNUSED int flags) {
    ENTER;
    return enqueue(stream, OTHER, reach_mark, &event->mark, sizeof event->mark);
}

EXPORT Status cuEventElapsedTime(float *milliseconds, Event *start, Event *end) {
    ENTER;
    reach_mark(&start->mark);
    reach_mark(&end->mark);
    *milliseconds = end->milliseconds - start->milliseconds;
    return current->error;
}
