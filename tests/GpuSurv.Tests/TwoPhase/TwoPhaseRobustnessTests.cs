using GpuSurv.Engine.Samples;

namespace GpuSurv.Tests;

public class TwoPhaseRobustnessTests
{
    [Fact]
    public void SmallRandomDataEndInAnOptimumOrAReason()
    {
        int rounds = Fuzz.Rounds(),
            verified = 0;
        List<string> faults = [];
        foreach (int round in Fuzz.Seeds(rounds, 1805, 2041))
        {
            var random = new RandomSource(round);
            CountData data = Draw(random);
            var model = new TwoPhaseModel
            {
                Pieces = 1 + random.Index(3),
                RatePieces = 1 + random.Index(3),
                Estimation = (TwoPhaseEstimation)(round % 2),
            };
            FitResult fit;
            try
            {
                fit = data.Fit(model);
            }
            catch (InputException)
            {
                continue;
            }

            if (Fault(data, model, fit, ref verified) is { } fault)
                faults.Add($"Round {round}: {fault} {string.Join(" ", fit.Warnings)}");
        }

        Assert.True(faults.Count == 0, string.Join("\n", faults));
        Assert.True(verified > rounds / 2, $"Only {verified} of {rounds} fits were verified.");
    }

    private static string? Fault(CountData data, TwoPhaseModel model, FitResult fit, ref int verified)
    {
        if (!fit.Converged)
            return fit.Warnings.Any(warning => warning.Contains("did not converge", StringComparison.Ordinal))
                ? null
                : "no reason is given.";
        if (
            !fit.Coefficients.All(c =>
                c.Note is not null
                || (double.IsFinite(c.Estimate) && c.StandardError is > 0 and < double.PositiveInfinity)
            )
        )
            return "an estimate has no standard error.";
        if (fit.Quadrature!.Matters)
            return fit.Warnings.Any(warning => warning.Contains("quadrature", StringComparison.Ordinal))
                ? null
                : "the quadrature's fault is not told.";
        verified++;

        // The oracle's own rule can be too coarse for a steep hazard, and is refined before a fit is blamed.
        return Fault(new PhaseOracle(data, fit, parts: 4), model, fit) is null
            ? null
            : Fault(new PhaseOracle(data, fit, parts: 64), model, fit);
    }

    private static string? Fault(PhaseOracle oracle, TwoPhaseModel model, FitResult fit)
    {
        double best = oracle.LogLikelihood(oracle.Estimate);
        if (!(Math.Abs(best - fit.LogLikelihood) < 0.1))
            return $"the log-likelihood is {best}, not {fit.LogLikelihood}.";
        int[] free =
        [
            .. oracle.RateParameters,
            .. model.Estimation == TwoPhaseEstimation.Joint ? oracle.OnsetParameters : [],
        ];
        double gain =
            free.Max(j =>
                Math.Max(
                    oracle.LogLikelihood(PhaseOracle.Moved(oracle.Estimate, j, 0.02)),
                    oracle.LogLikelihood(PhaseOracle.Moved(oracle.Estimate, j, -0.02))
                )
            ) - best;
        return gain < 1e-3 + Math.Abs(fit.Quadrature!.LogLikelihoodChange) ? null : $"a step gains {gain}.";
    }

    /// <summary>
    /// Few subjects, visits that may tie, counts that vary more than Poisson's, and a covariate that may be rare.
    /// </summary>
    private static CountData Draw(RandomSource random)
    {
        List<(string Id, double Time, int Count, double X)> rows = [];
        bool tied = random.Bernoulli(0.4),
            binary = random.Bernoulli(0.5);
        double hazard = Math.Exp(random.Uniform(-3, 0)),
            rate = Math.Exp(random.Uniform(-2, 2)),
            dispersion = random.Index(2);
        for (
            int subject = 0, subjects = 3 + random.Index(30), most = 1 + random.Index(6);
            subject < subjects;
            subject++
        )
        {
            double x = binary ? (random.Bernoulli(0.25) ? 1 : 0) : random.Normal(),
                onset = random.Exponential(hazard * Math.Exp(0.5 * x)),
                previous = 0;
            foreach (
                double time in random
                    .Times(1 + random.Index(most), 0, 10)
                    .Select(time => tied ? Math.Ceiling(time) : time)
                    .Distinct()
            )
            {
                int count =
                    time < onset
                        ? 0
                        : (previous < onset ? 1 : 0)
                            + random.Poisson(
                                rate
                                    * (time - Math.Max(previous, onset))
                                    * (dispersion > 0 ? random.Gamma(1 / dispersion, 1 / dispersion) : 1)
                            );
                rows.Add(($"s{subject}", time, count, x));
                previous = time;
            }
        }

        return new(
            rows.ConvertAll(row => row.Id),
            rows.ConvertAll(row => row.Time),
            [new("n", rows.ConvertAll(row => row.Count))],
            [new("x", rows.ConvertAll(row => row.X))]
        );
    }
}
