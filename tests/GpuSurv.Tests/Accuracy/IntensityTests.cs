using GpuSurv.Analyses.Accuracy;
using GpuSurv.Runtime.Backends;
using GpuSurv.Runtime.Jobs;
using static GpuSurv.Tests.AccuracyData;

namespace GpuSurv.Tests;

/// <summary>
/// The visit and drop-out models against R, with survival 3.5-3, on weighted data with tied times and unequal
/// follow-up:
/// <code>
/// i = 1:60; x = (i * 7) %% 11 / 4; g = i %% 2; end = 4 + (i * 5) %% 9; w = 1 + i %% 3
/// visits = lapply(i, function(k) { t = seq(0.5, end[k], 0.5); t[(k * 13 + (2 * t)^2 * 7 + k * 2 * t) %% 17 &lt; 2 +
/// x[k] + 2 * g[k]] }) d = do.call(rbind, lapply(i, function(k) { t = unique(c(visits[[k]], end[k]))
///   data.frame(from = c(0, head(t, -1)), to = t, seen = t %in% visits[[k]], x = x[k], g = g[k], w = w[k]) }))
/// </code>
/// </summary>
public class IntensityTests
{
    [Fact]
    public void The_Andersen_Gill_fit_agrees_with_coxph()
    {
        // f = coxph(Surv(from, to, seen) ~ x + g, d, weights = w, ties = "breslow", robust = FALSE, eps = 1e-11);
        // basehaz(f, centered = FALSE)
        Intensity visits = Fit(VisitModel.AndersenGill).Visits;
        AssertFit([0.237129891067, 0.0566513673884, 0.402457202502, 0.0915741105887], visits);
        double atZero = Math.Exp(-visits.Coefficients.Sum(c => c.Estimate * c.Mean));
        AssertClose(
            [0.781173541189, 3.127841503043],
            [atZero * visits.Cumulative(3), atZero * visits.Cumulative(10)],
            1e-8
        );
    }

    [Fact]
    public void The_Poisson_fit_agrees_with_glm()
    {
        // glm(lengths(visits) ~ x + g + offset(log(end)), poisson, weights = w, epsilon = 1e-13)
        Intensity visits = Fit(VisitModel.Poisson).Visits;
        AssertFit([0.233908859585, 0.0566345926619, 0.404584363278, 0.0915209489409], visits);
        Assert.Equal(
            -1.201120431627,
            Math.Log(visits.Cumulative(1)) - visits.Coefficients.Sum(c => c.Estimate * c.Mean),
            1e-8
        );
    }

    // coxph(Surv(end, end < 12) ~ x + g, weights = w, ties = "breslow", robust = FALSE, eps = 1e-11)
    [Fact]
    public void The_drop_out_fit_agrees_with_coxph() =>
        AssertFit(
            [-0.0254880488479, 0.121209695447, -0.1236812104577, 0.192819307205],
            Fit(VisitModel.Poisson).DropOuts
        );

    private static void AssertFit(double[] estimatesAndErrors, Intensity fit) =>
        AssertClose(
            estimatesAndErrors,
            fit.Coefficients.SelectMany(c => new[] { c.Estimate, c.StandardError!.Value }),
            1e-8
        );

    private static ObservationFit Fit(VisitModel model)
    {
        static double[] Each(Func<int, double> of) => [.. Enumerable.Range(1, 60).Select(of)];
        double[] x = Each(i => i * 7 % 11 / 4.0),
            g = Each(i => i % 2),
            ends = Each(i => 4 + i * 5 % 9);
        double[][] visits =
        [
            .. Enumerable
                .Range(1, 60)
                .Select(k =>
                    Enumerable
                        .Range(1, 2 * (int)ends[k - 1])
                        .Where(t => (k * 13 + t * t * 7 + k * t) % 17 < 2 + x[k - 1] + 2 * g[k - 1])
                        .Select(t => t / 2.0)
                        .ToArray()
                ),
        ];
        Cohort cohort = From(Each(i => i / 6.0), new(visits) { Ends = ends }, new("x", x), new("g", g)) with
        {
            Weights = Each(i => 1 + i % 3),
        };
        var options = At(3) with { VisitModel = model, DropOutModel = DropOutModel.Cox };
        using var job = new Job(new CpuBackend(1));
        var sample = new ValidationSample(cohort, options, job);
        return new ObservationModel(
            sample,
            Forecast.Of(Model(Weibull), sample),
            new HashSet<string> { "x", "g" },
            options,
            job
        ).Fit(sample.Weights, null, out _, default)!;
    }
}
