using System.Runtime.ExceptionServices;

namespace GpuSurv.Runtime.Backends;

internal static class Threading
{
    // Below this many multiply-adds, waking another thread costs more than it saves.
    private const long ParallelCost = 1_000_000;

    /// <summary>As many of some threads as work of so many rough multiply-adds is worth.</summary>
    public static int Worth(long cost, int threads) => (int)Math.Clamp(cost / ParallelCost, 1, threads);

    /// <summary>A result for each index, computed on up to so many threads.</summary>
    public static T[] Map<T>(int count, int threads, Func<int, T> compute)
    {
        var results = new T[count];
        For(count, threads, index => results[index] = compute(index));
        return results;
    }

    /// <summary>
    /// Runs a loop on up to so many threads, handing out indices in order. The first failure stops it and is rethrown
    /// as itself.
    /// </summary>
    public static void For(int count, int threads, Action<int> body)
    {
        if (Math.Min(threads, count) <= 1)
        {
            for (int index = 0; index < count; index++)
                body(index);
            return;
        }

        int next = -1;
        ExceptionDispatchInfo? failure = null;
        Parallel.For(0, Math.Min(threads, count), _ =>
        {
            try
            {
                while (Volatile.Read(ref failure) is null)
                {
                    int index = Interlocked.Increment(ref next);
                    if (index >= count)
                        break;
                    body(index);
                }
            }
            catch (Exception error)
            {
                Interlocked.CompareExchange(ref failure, ExceptionDispatchInfo.Capture(error), null);
            }
        });
        failure?.Throw();
    }
}
