using GpuSurv.Engine.Samples;
using GpuSurv.Engine.Solvers;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Analyses.Fitting;

/// <summary>Puts the strata of a fit whose extras belong to strata into its result, and warns about them.</summary>
internal static class StrataDescription
{
    // Many small strata bias a full likelihood (Neyman and Scott 1948). Where the size of that bias is not known, the
    // usual rule for a regression stands in: so many events for each parameter.
    private const int EventsPerParameter = 10;

    // In simulations a parametric hazard's effects are too large by about this many times the strata over the subjects,
    // whether events are common or rare. Under sampling weights it is the subjects' effective number that counts.
    private const double BiasPerStratum = 1.3;

    // A bias is notable from this share of the effect, or from this many standard errors, at which a 95% interval
    // covers 93%.
    private const double NotableShare = 0.05;
    private const double NotableErrors = 0.4;

    // Sampling weights that leave the subjects this share of their worth are as good as equal.
    private const double EfficiencyOfEqualWeights = 0.95;

    private const string Remedy = "Merge strata, or treat the groups as clusters.";

    /// <summary>Each stratum's name and counts.</summary>
    public static Stratum[] Count(Population population, IReadOnlyList<string> names, int[] strata)
    {
        double[] subjects = new double[names.Count];
        double[] events = new double[names.Count];
        for (int row = 0; row < strata.Length; row++)
        {
            subjects[strata[row]] += (population.CountsSubject?[row] ?? 1) * population.Frequencies[row];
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
    public static void Warn(IReadOnlyList<Stratum> strata, Population population, int parametersPerStratum, Job job)
    {
        WarnOfNoEvents(strata, job);
        double events = strata.Sum(stratum => stratum.Events);
        int informative = strata.Count(stratum => stratum.Events > 0);
        if (events >= EventsPerParameter * parametersPerStratum * (informative - 1.0))
        {
            WarnOfThinSampling(strata, population, job);
            return;
        }

        string parameters =
            parametersPerStratum == 1 ? "1 baseline parameter" : $"{parametersPerStratum} baseline parameters";
        job.Warn(
            $"The strata are small: {events / informative:0.#} events on average, for {parameters} each. That biases "
                + $"the effects away from zero. {Remedy}"
        );
    }

    public static void WarnOfNoEvents(IReadOnlyList<Stratum> strata, Job job)
    {
        Stratum[] withoutEvents = [.. strata.Where(stratum => stratum.Events == 0)];
        if (withoutEvents.Length == 0)
            return;
        job.Warn(
            "These strata have no event, so their hazard is zero and they say nothing of the effects: "
                + $"{List(withoutEvents)}."
        );
    }

    /// <summary>For a parametric hazard, whose bias in small strata is roughly known.</summary>
    public static void WarnOfBias(
        IReadOnlyList<Stratum> strata,
        Population population,
        IReadOnlyList<Coefficient> effects,
        Job job
    )
    {
        double share = BiasShare(strata, population);
        bool IsNotablyBiased(Coefficient effect) =>
            share > NotableShare || share * Math.Abs(effect.Estimate) > NotableErrors * effect.StandardError;
        if (effects.Any(IsNotablyBiased))
            job.Warn(BiasWarning(strata, population));
    }

    /// <summary>
    /// For a model that judges its strata by their events. A case-cohort sample can have many of those in each stratum,
    /// and yet only a few heavy subjects to compare them with.
    /// </summary>
    public static void WarnOfThinSampling(IReadOnlyList<Stratum> strata, Population population, Job job)
    {
        bool hasUnequalWeights = population.SamplingEfficiency() < EfficiencyOfEqualWeights;
        if (hasUnequalWeights && BiasShare(strata, population) > NotableShare)
            job.Warn(BiasWarning(strata, population));
    }

    /// <summary>Warns of the strata with events in which some extra is not estimated.</summary>
    /// <param name="strata">With their counts.</param>
    /// <param name="solution">Converged.</param>
    /// <param name="isOnBound">Whether a stratum's extra is on a bound that is a value of the model.</param>
    /// <param name="job">Takes the warning.</param>
    public static void WarnIfVague(Stratum[] strata, Solution solution, Func<int, int, bool> isOnBound, Job job)
    {
        if (solution.Information is not { Strata: [_, ..] information })
            return;
        IEnumerable<int> extras = Enumerable.Range(0, information[0].Covariance.Length);
        bool IsKnown(int stratum, int extra) => information[stratum].IsEstimated(extra) || isOnBound(stratum, extra);
        bool IsVague(Stratum stratum, int number) => stratum.Events > 0 && !extras.All(extra => IsKnown(number, extra));
        Stratum[] vague = [.. strata.Where(IsVague)];
        if (vague.Length == 0)
            return;
        job.Warn(
            $"The data do not determine all of the baseline in these strata: {List(vague)}. Nobody there is seen, or "
                + "nobody survives, over some of the time. That does no harm to the effects, but do not rely on "
                + "predictions in them."
        );
    }

    public static string List(IEnumerable<Stratum> strata) =>
        FitDescription.List([.. strata.Select(stratum => $"'{stratum.Name}'")]);

    private static double BiasShare(IReadOnlyList<Stratum> strata, Population population)
    {
        double effectiveSubjects = strata.Sum(stratum => stratum.Subjects) * population.SamplingEfficiency();
        return BiasPerStratum * (strata.Count - 1) / effectiveSubjects;
    }

    private static string BiasWarning(IReadOnlyList<Stratum> strata, Population population)
    {
        double subjects = strata.Average(stratum => stratum.Subjects);
        double efficiency = population.SamplingEfficiency();
        string worth =
            efficiency < EfficiencyOfEqualWeights
                ? $", who with their sampling weights count as {subjects * efficiency:0.#}"
                : "";
        return $"The strata are small: {subjects:0.#} subjects on average{worth}. That biases the effects away from "
            + $"zero, by roughly {100 * BiasShare(strata, population):0.#}%, so their intervals cover too seldom. "
            + Remedy;
    }
}
