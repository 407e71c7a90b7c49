namespace GpuSurv.Analyses.Screening.Outcomes;

/// <summary>
/// Decides how many null models a screen of many outcomes holds at once. It bears on time and memory, and on no result.
/// </summary>
/// <param name="subjects">The number in the marker file.</param>
/// <param name="outcomes">The number of outcomes.</param>
/// <param name="limit">The most for the models that stay, if the back end has less than is usual.</param>
internal sealed class OutcomeMemory(int subjects, int outcomes, long? limit)
{
    // What the models that stay may take, in a job with little else; and what those being worked on may take.
    private const long StayingBudget = 2_400_000_000;
    private const long WorkingBudget = 2_000_000_000;

    // For each subject and outcome, they leave this much for the first pass, the table and the garbage of new fits.
    private const int OtherBytes = 96;

    // A subject's bytes in a null model with its tails and refits, and those for each of the model's parameters.
    private const int SubjectBytes = 300;
    private const int ParameterBytes = 32;
    private const int UsualParameters = 16;

    private long left = Math.Min(limit ?? long.MaxValue, StayingBudget - (long)OtherBytes * subjects * outcomes);

    /// <summary>Whether some model had to go.</summary>
    public bool IsShort { get; private set; }

    public static long OfFit(int rows, int parameters) => (long)rows * (SubjectBytes + ParameterBytes * parameters);

    /// <summary>How many outcomes so many threads may work on at once.</summary>
    public int Together(int threads) =>
        (int)Math.Clamp(WorkingBudget / OfFit(subjects, UsualParameters), 1, Math.Min(threads, outcomes));

    /// <summary>From any thread: whether a model of that size may stay.</summary>
    public bool Admits(long bytes)
    {
        bool fits = Interlocked.Add(ref left, -bytes) >= 0;
        if (!fits)
            IsShort = true;
        return fits;
    }
}
