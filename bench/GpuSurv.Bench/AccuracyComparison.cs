using System.Globalization;
using GpuSurv.Studies.Scenarios;

namespace GpuSurv.Bench;

/// <summary>Assessment at 20 landmarks beside plain R, and its growth with the number of subjects.</summary>
internal sealed class AccuracyComparison : Comparison
{
    private static readonly AccuracyPopulation Population = new();

    private static readonly AssessOptions Options = new()
    {
        Landmarks = [.. Enumerable.Range(1, 20).Select(k => 0.15 * k)],
        VisitModel = VisitModel.Poisson,
        Backend = BackendKind.Cpu,
        Threads = 1,
    };

    public override string Name => "assess";

    public override string Summary =>
        "Accuracy at 20 landmarks, beside integrate in R, and up to 500,000 subjects. "
        + "With a number: that many subjects alone.";

    public override void Run(string scratch, string[] arguments)
    {
        FitResult model = Survival.Fit(
            Population.Draw(500, new(1, 0)),
            new() { Model = new WeibullModel(), Backend = BackendKind.Cpu }
        );
        if (arguments is [var count])
        {
            Grow(model, int.Parse(count, CultureInfo.InvariantCulture));
            return;
        }

        Cohort cohort = Population.Draw(5000, new(1, 1));
        var baseline = (WeibullBaseline)model.BaselineAtMeans!;
        double[]? peer = R(
            "accuracy.R",
            Write(scratch, model, cohort),
            $"{baseline.Shape}",
            $"{baseline.Rate}",
            $"{Population.End}",
            string.Join(',', Options.Landmarks)
        );
        Print(
            "5,000 subjects, Poisson visits",
            Time(() => Survival.Assess(model, cohort, Options), 101),
            "R with integrate",
            peer?[0]
        );
        AccuracyEstimate[] ours =
        [
            .. Survival.Assess(model, cohort, Options).Landmarks.Select(landmark => landmark.Estimators[^1]),
        ];
        if (peer is not null)
        {
            Console.WriteLine(
                "The mean aipw error differs from R's by "
                    + $"{ours.Average(e => e.PredictionError.Estimate) - peer[1]:G2}, "
                    + $"and the AUC by {ours.Average(e => e.Auc.Estimate) - peer[2]:G2}."
            );
        }
        foreach (int subjects in new[] { 5000, 50_000, 500_000 })
            Console.Write(Fresh(Name, $"{subjects}"));
    }

    private static void Grow(FitResult model, int subjects)
    {
        Cohort cohort = Population.Draw(subjects, new(1, 1));
        foreach (VisitModel visits in new[] { VisitModel.Poisson, VisitModel.AndersenGill })
        {
            double seconds = Time(
                () => Survival.Assess(model, cohort, Options with { VisitModel = visits }),
                Math.Max(1, 200_000 / subjects)
            );
            Console.WriteLine($"{subjects:N0} subjects, {visits}: {seconds:G3} s; peak {PeakMegabytes():N0} MB");
        }
    }

    private static string Write(string scratch, FitResult model, Cohort cohort)
    {
        FollowUp followUp = cohort.FollowUp!;
        Covariate scores = new(
            "score",
            [.. model.Predict(cohort.Covariates).Subjects.Select(subject => subject.RiskScore.Estimate)]
        );
        return WriteCsv(
            scratch,
            cohort with
            {
                Covariates =
                [
                    scores,
                    new("visits", [.. followUp.Visits.Select(visits => (double)visits.Count)]),
                    .. followUp.VisitCovariates!,
                ],
            }
        );
    }
}
