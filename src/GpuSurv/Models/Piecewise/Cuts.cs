namespace GpuSurv;

/// <summary>The break-points of a piecewise-constant hazard.</summary>
internal static class Cuts
{
    private const int MostPieces = 200;

    /// <summary>The user's cuts, checked against the data, or else equal steps of Turnbull's curve.</summary>
    public static double[] For(IntervalData data, IReadOnlyList<double>? given, int pieces, Job job)
    {
        if ((given?.Count + 1 ?? pieces) is (< 1 or > MostPieces) and var count)
            throw new InputException($"The number of pieces must be from 1 to {MostPieces}, not {count}.");

        // Past the last time that anybody is known to be free of the event, the hazard is infinite or unknown.
        double last = data.Left.Max(), first = data.Entry.Min();
        if (given is null)
            return Default(data, pieces, first, last, job);
        for (int k = 0; k < given.Count; k++)
        {
            if (!(given[k] > (k == 0 ? 0 : given[k - 1])) || double.IsInfinity(given[k]))
                throw new InputException($"The cuts must be positive, finite and increasing; {given[k]} is not.");
            if (given[k] >= last)
                throw new InputException($"Nobody is known to be free of the event after the cut at {given[k]}, so the hazard there has no finite estimate. Use cuts below {last}.");
            if (given[k] <= first)
                throw new InputException($"Nobody is under observation before the cut at {given[k]}, so the hazard there cannot be estimated. Use cuts above {first}.");
        }

        return [.. given];
    }

    private static double[] Default(IntervalData data, int pieces, double first, double last, Job job)
    {
        double[] cuts = pieces == 1 ? [] : [.. EqualSteps(data, pieces, job).Where(cut => cut > first && cut < last).Distinct()];
        if (cuts.Length + 1 < pieces)
            job.Warn($"The visit times support only {cuts.Length + 1} of the {pieces} pieces.");
        return cuts;
    }

    /// <summary>The first times by which Turnbull's curve has made equal shares of its fall at finite times.</summary>
    private static IEnumerable<double> EqualSteps(IntervalData data, int pieces, Job job)
    {
        // Always on the processor, so that every back end fits the same model.
        using Workspace workspace = new CpuBackend(1).Open();
        CurveStep[] steps = Array.FindAll(new Turnbull(workspace, data, [.. Enumerable.Range(0, data.Count)], job.Cancellation).Steps, step => double.IsFinite(step.Right));

        // A curve can meet a share exactly, and rounding must not decide on which side.
        CurveStep[] Reaching(CurveStep end) =>
            [.. Enumerable.Range(1, pieces - 1).Select(k => steps.First(step => 1 - step.Survival >= (1 - end.Survival) * (1 - 1e-7) * k / pieces))];
        if (steps.Length < 2)
            return [];

        // A cut at the last fall would leave a piece with no hazard. That fall is often large, with few left at risk, and is then set aside.
        CurveStep[] chosen = Reaching(steps[^1]);
        return (chosen[^1] == steps[^1] ? Reaching(steps[^2]) : chosen).Select(step => step.Right);
    }
}
