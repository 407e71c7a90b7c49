using System.Runtime.ExceptionServices;

namespace GpuSurv.Runtime.Backends.Merging;

/// <summary>
/// Runs small jobs on one device as if they were one. Each has a host thread, and runs its usual code. What it asks of
/// the device waits until it needs to read. Once all jobs wait, a round carries out their commands with one upload, one
/// download, and one launch wherever they want the same kernel. A job's commands keep their order and its groups their
/// work, so its numbers do not depend on its company. Jobs must not wait for one another, as through a shared lock.
/// </summary>
internal sealed class LockStep : IDisposable
{
    private readonly Lock gate = new();
    private readonly int threads;

    // The jobs that wait for a round, those that wait for one of the host's threads, and how many have one.
    private readonly List<LockStepJob> waiting = [];
    private readonly Queue<LockStepJob> ready = [];
    private int running;

    private ExceptionDispatchInfo? failure;

    private LockStep(DeviceBackend backend, DeviceShare share, int threads)
    {
        Backend = backend;
        Share = share;
        Memory = new(share, backend.Counters);
        this.threads = threads;
    }

    public DeviceBackend Backend { get; }

    public DeviceShare Share { get; }

    public RoundMemory Memory { get; }

    /// <summary>
    /// Runs the jobs, of which so many compute on the host at a time. The first failure stops them all, and is rethrown
    /// as itself. Returns the most bytes that one held on the device.
    /// </summary>
    public static long Run(DeviceBackend backend, DeviceShare share, int count, int threads, Action<int, Backend> work)
    {
        using var step = new LockStep(backend, share, threads);
        LockStepJob[] jobs = [.. Enumerable.Range(0, count).Select(_ => new LockStepJob(step))];
        Thread Start(LockStepJob job, int index)
        {
            var thread = new Thread(() => step.Perform(job, own => work(index, own))) { IsBackground = true };
            thread.Start();
            return thread;
        }

        Thread[] started = [.. jobs.Select(Start)];
        step.Resume(jobs);
        Array.ForEach(started, thread => thread.Join());

        // After a failure, commands may be left over, so memory goes back only once no round can follow.
        Array.ForEach(jobs, job => job.Dispose());
        step.failure?.Throw();
        return jobs.Max(job => job.PeakBytes);
    }

    /// <summary>Returns once a round has carried out a job's commands.</summary>
    public void AwaitRound(LockStepJob job)
    {
        Leave(job);
        job.Resumed.Wait();
        if (Volatile.Read(ref failure) is not null)
            throw new OperationCanceledException("Another job of the batch has failed.");
    }

    public void Dispose() => Memory.Dispose();

    private void Perform(LockStepJob job, Action<Backend> work)
    {
        job.Resumed.Wait();
        Attempt(() =>
        {
            work(new LockStepBackend(job, this));
            AwaitRound(job);
        });
        Leave(null);
    }

    /// <summary>Does nothing after a failure, and keeps the first.</summary>
    private void Attempt(Action action)
    {
        try
        {
            if (Volatile.Read(ref failure) is null)
                action();
        }
        catch (Exception error)
        {
            Interlocked.CompareExchange(ref failure, ExceptionDispatchInfo.Capture(error), null);
        }
    }

    /// <summary>
    /// A job stops running, to wait or for good, and the next takes its turn. The last carries out the round.
    /// </summary>
    private void Leave(LockStepJob? waiter)
    {
        LockStepJob[] jobs;
        lock (gate)
        {
            if (waiter is not null)
                waiting.Add(waiter);
            if (ready.TryDequeue(out LockStepJob? next))
            {
                next.Resumed.Release();
                return;
            }

            running--;
            if (running > 0)
                return;
            jobs = [.. waiting];
            waiting.Clear();
        }

        Attempt(() => CarryOut(Array.ConvertAll(jobs, job => job.Commands)));
        Resume(jobs);
    }

    /// <summary>Wakes as many jobs as the host has threads, and queues the rest.</summary>
    private void Resume(LockStepJob[] jobs)
    {
        lock (gate)
        {
            running = Math.Min(threads, jobs.Length);
            foreach (LockStepJob job in jobs.AsSpan(running))
                ready.Enqueue(job);
            foreach (LockStepJob job in jobs.AsSpan(0, running))
                job.Resumed.Release();
        }
    }

    private void CarryOut(Queue<Command>[] queues)
    {
        Command[] all = [.. queues.SelectMany(queue => queue)];
        int downloadBytes = all.OfType<TransferCommand>().Sum(transfer => RoundMemory.Pad(transfer.Read.Bytes));
        Memory.Begin(all.Sum(command => command.UploadBytes), downloadBytes);
        List<Action> actions = [];

        // The job with most left to do sets the pace, and the others join it wherever their next command is the same.
        while (queues.MaxBy(queue => queue.Count) is { Count: > 0 } longest)
        {
            Type type = longest.Peek().GetType();
            List<Command> alike = [];
            foreach (Queue<Command> queue in queues)
            {
                if (queue.TryPeek(out Command? next) && next.GetType() == type)
                    alike.Add(queue.Dequeue());
            }

            actions.Add(alike[0].Merge(alike, Memory));
        }

        Memory.Upload();
        actions.ForEach(action => action());
        Memory.Download();
    }
}
