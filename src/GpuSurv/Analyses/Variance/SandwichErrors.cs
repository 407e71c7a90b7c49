using GpuSurv.Analyses.Fitting;
using GpuSurv.Contracts;
using GpuSurv.Engine.Samples;
using GpuSurv.Runtime.Backends;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Analyses.Variance;

/// <summary>What goes with sandwich errors in any model: their description, their warnings and Wald's test.</summary>
internal static class SandwichErrors
{
    // With fewer independent units than this, nominal 95% intervals cover about 93% or less.
    private const int FewUnits = 30;

    // With fewer than this behind one coefficient, its interval covers under 90%. The count is rough, so a higher limit
    // would also name ordinary covariates in 60 clusters.
    private const int FewInformativeUnits = 6;

    /// <summary>For <see cref="FitResult.Sandwich"/>: null if the population's errors are model-based.</summary>
    public static SandwichSummary? Summary(Population population) =>
        population.NeedsSandwich
            ? new(population.Units.Total, population.Units.ClusterNames is not null, population.HasSamplingWeights)
            : null;

    /// <summary>Refuses a single unit, whose score is zero, and warns of few.</summary>
    public static void CheckUnits(Population population, Job job)
    {
        if (!population.NeedsSandwich)
            return;
        IndependentUnits units = population.Units;
        if (units.Count < 2)
            throw new InputException($"Sandwich errors need at least two {units.Noun}, and all the rows are of one.");
        if (FewUnitsWarning(population, "the standard errors tend to be too small") is { } warning)
            job.Warn(warning);
    }

    /// <summary>Null if the units are enough, or need no sandwich. The harm that few do is given as a clause.</summary>
    public static string? FewUnitsWarning(Population population, string harm)
    {
        if (!population.NeedsSandwich)
            return null;
        IndependentUnits units = population.Units;
        if (units.Total < FewUnits)
            return $"There are only {units.Total:N0} {units.Noun}. With so few, {harm}.";
        double effective = population.EffectiveUnits;
        return effective < FewUnits
            ? $"The {units.Noun}' weights are so unequal that they count as only {effective:N0}, so {harm}."
            : null;
    }

    /// <summary>
    /// Whether a fit has enough units for a joint test of so many estimates. The units' scores add up to zero, so a
    /// sandwich has a lower rank than their number. Its pivots cannot tell, where scores are only as exact as a solver.
    /// </summary>
    public static bool CanTestJointly(FitResult fit, int estimates) =>
        fit.Sandwich is not { } sandwich || sandwich.Units > estimates;

    /// <summary>
    /// Warns of coefficients that few of many units inform, such as that of a treatment which two centres gave.
    /// </summary>
    /// <param name="likelihood">The model.</param>
    /// <param name="parameters">Those of the scores.</param>
    /// <param name="scores">By parameter and row.</param>
    /// <param name="inverseInformation">In the same order.</param>
    /// <param name="job">Takes the warning.</param>
    public static void WarnOfNarrowSupport(
        Likelihood likelihood,
        int[] parameters,
        double[][] scores,
        double[][] inverseInformation,
        Job job
    )
    {
        // Few units in all have a warning of their own.
        if (likelihood.Population.EffectiveUnits < FewUnits)
            return;
        IndependentUnits units = likelihood.Population.Units;
        bool IsNarrow(int place) =>
            parameters[place] < likelihood.Columns.Count
            && Sandwich.InformativeUnits(units, scores, inverseInformation[place]) < FewInformativeUnits;
        long cost = (long)parameters.Length * parameters.Length * likelihood.Population.Count;
        bool[] narrow = Threading.Map(parameters.Length, Threading.Worth(cost, job.Backend.HostThreads), IsNarrow);
        string[] names = [.. parameters.Where((_, place) => narrow[place]).Select(j => likelihood.Columns[j].Name)];
        if (names.Length > 0)
        {
            job.Warn(
                $"In effect, fewer than {FewInformativeUnits} {units.Noun} inform the "
                    + $"estimate for {FitDescription.List(names)}. "
                    + "A sandwich error that rests on so few tends to be too small, and so does the bootstrap's."
            );
        }
    }

    /// <summary>
    /// Wald's test that some of a fit's coefficients are all zero, by the fit's own covariance. Null if none of them
    /// varies, or, with a warning, if the units are too few for their covariance to be regular.
    /// </summary>
    public static ChiSquareTest? WaldTest(FitResult fit, IEnumerable<int> coefficients, string name, Job job)
    {
        if (fit.Covariance is not { } covariance)
            return null;
        HashSet<int> tested = [.. coefficients];
        int[] places = [.. Enumerable.Range(0, covariance.Coefficients.Count)];
        places = Array.FindAll(places, place => tested.Contains(covariance.Coefficients[place]));
        if (places.Length == 0)
            return null;
        double[][] matrix = Array.ConvertAll(places, a => Array.ConvertAll(places, b => covariance.Matrix[a][b]));
        double[] estimates = Array.ConvertAll(places, a => fit.Coefficients[covariance.Coefficients[a]].Estimate);
        if (CanTestJointly(fit, places.Length) && Inference.WaldTest(name, estimates, matrix) is { } test)
            return test;
        job.Warn(
            $"There is no joint test of {places.Length:N0} coefficients: their covariance is singular, as when there "
                + "are no more clusters than coefficients. Do not trust the standard errors."
        );
        return null;
    }
}
