namespace GpuSurv;

/// <summary>Puts the strata of a fit whose extras belong to strata into its result, and warns about them.</summary>
internal static class StrataDescription
{
    // The maximum likelihood estimates move away from zero by roughly the number of baseline parameters over the number
    // of events (Neyman and Scott 1948). With this many events for each, that is a few percent.
    private const int EventsPerParameter = 10;

    /// <summary>Each stratum's name and counts.</summary>
    public static Stratum[] Count(Population population, IReadOnlyList<string> names, int[] strata)
    {
        double[] subjects = new double[names.Count];
        double[] events = new double[names.Count];
        for (int row = 0; row < strata.Length; row++)
        {
            subjects[strata[row]] += population.CountsSubject?[row] ?? population.Frequencies[row];
            events[strata[row]] += population.HasEvent[row] ? population.Frequencies[row] : 0;
        }

        return [.. names.Select((name, stratum) => new Stratum(name, subjects[stratum], events[stratum]))];
    }

    /// <summary>Adds strata to a result, and hands each its rows of the covariance.</summary>
    public static FitResult Attach(FitResult result, IEnumerable<Stratum> strata)
    {
        if (result.Covariance is not { RowsByStratum: { } rows } covariance)
            return result with { Strata = [.. strata] };
        return result with
        {
            Strata = [.. strata.Zip(rows, (stratum, own) => stratum with { CovarianceRows = own })],
            Covariance = covariance with { RowsByStratum = null },
        };
    }

    /// <summary>Warns of strata that say nothing, and of more baseline parameters than the events can bear.</summary>
    public static void Warn(IReadOnlyList<Stratum> strata, int parametersPerStratum, Job job)
    {
        Stratum[] withoutEvents = [.. strata.Where(stratum => stratum.Events == 0)];
        if (withoutEvents.Length > 0)
            job.Warn(
                $"These strata have no event, so their hazard is zero and they say nothing of the effects: {List(withoutEvents)}."
            );

        double events = strata.Sum(stratum => stratum.Events);
        int informative = strata.Count - withoutEvents.Length;
        if (events >= EventsPerParameter * parametersPerStratum * (informative - 1.0))
            return;
        job.Warn(
            $"The strata are small: {events / informative:0.#} events on average, for {parametersPerStratum} baseline "
                + $"parameter{(parametersPerStratum == 1 ? "" : "s")} each. That biases the effects away from zero. "
                + "Merge strata, use a simpler baseline, or treat the groups as clusters."
        );
    }

    public static string List(IEnumerable<Stratum> strata) =>
        FitDescription.List([.. strata.Select(stratum => $"'{stratum.Name}'")]);
}
