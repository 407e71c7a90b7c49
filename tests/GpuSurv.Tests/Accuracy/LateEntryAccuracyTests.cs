using GpuSurv.Engine.Samples;
using static GpuSurv.Tests.AccuracyData;

namespace GpuSurv.Tests;

public sealed class LateEntryAccuracyTests
{
    private const double Effect = 0.8;

    private static readonly WeibullBaseline Ageing = new(5, 1 / 80.0);
    private static readonly FitResult Truth = Model(Ageing, ("x", Effect));

    [Fact]
    public void A_case_worked_on_paper()
    {
        // With the hazard ln 2, entries at 0, 1 and 2 give survivals at 3 of 1/8, 1/4 and 1/2. The last subject has yet
        // to enter. The third's event lies in (2, 4], so it is free at 3 with the chance (1/2 − 1/4) / (1 − 1/4) = 1/3.
        var cohort = new Cohort([1, 3, 0, 3], [2, 5, 4, 4], []) { TruncateLeft = [0, 1, 2, 3] };
        LandmarkAccuracy at = Survival
            .Assess(Model(new WeibullBaseline(1, Math.Log(2))), cohort, At(3) with { Threshold = 0.2 })
            .Landmarks[0];

        Assert.Equal((1, 1, 1), (at.KnownEvents, at.KnownFree, at.NotEntered));
        Assert.Equal((1.0 / 64 + 9.0 / 16) / 2, at.By(AccuracyEstimator.Unweighted).Brier.Estimate, 1e-12);
        Assert.Equal((1.0 / 64 + 9.0 / 16 + 1.0 / 4) / 3, at.By(AccuracyEstimator.Imputation).Brier.Estimate, 1e-12);
        Assert.Equal(2.0 / 9, at.By(AccuracyEstimator.Imputation).PredictionError.Estimate, 1e-12);
        Assert.Equal(
            (4.0 / 3 + 1.0 / 9) / (5.0 / 3 * 4.0 / 3),
            at.By(AccuracyEstimator.Imputation).Auc.Estimate,
            1e-12
        );
        Assert.Equal(3, at.Estimators.Count);
    }

    [Theory]
    [InlineData(WorkingModel.Assessed)]
    [InlineData(WorkingModel.Recalibrated)]
    public void Estimates_agree_with_the_event_times_that_the_visits_hide(WorkingModel working)
    {
        (Cohort cohort, double[] times) = Draw(6000, 1);
        Assessment result = Survival.Assess(Truth, cohort, At(65, 78) with { WorkingModel = working });
        Assert.Contains("late entry", Assert.Single(result.Warnings));
        foreach (LandmarkAccuracy at in result.Landmarks)
        {
            (double error, double brier, double auc) = Seen(cohort, times, at.Time);
            AccuracyEstimate imputed = at.By(AccuracyEstimator.Imputation);
            Assert.Equal(error, imputed.PredictionError.Estimate, 0.01);
            Assert.Equal(brier, imputed.Brier.Estimate, 0.005);
            Assert.Equal(auc, imputed.Auc.Estimate, 0.015);
            double area = imputed
                .Roc.Zip(imputed.Roc.Skip(1), (a, b) =>
                    (a.Specificity - b.Specificity) * (a.Sensitivity + b.Sensitivity) / 2
                )
                .Sum();
            Assert.Equal(imputed.Auc.Estimate, area, 1e-3);
        }
    }

    [Fact]
    public void Cross_validation_and_its_bootstrap_allow_for_entry()
    {
        (Cohort cohort, double[] times) = Draw(2000, 2);
        var selection = new SelectOptions { Model = new WeibullModel(), Lambdas = [0.001] };
        AccuracyMeasure brier = Survival
            .CrossValidate(cohort, selection, At(75) with { Bootstrap = 40 }, 3)
            .Landmarks[0]
            .By(AccuracyEstimator.Imputation)
            .Brier;
        Assert.InRange(Seen(cohort, times, 75).Brier, brier.Lower!.Value, brier.Upper!.Value);
        Assert.InRange(brier.StandardError!.Value, 0.002, 0.01);
    }

    [Fact]
    public void Entry_times_must_be_given_if_the_model_or_the_data_show_late_entry()
    {
        Cohort cohort = Draw(600, 3).Cohort,
            unmarked = cohort with { TruncateLeft = null };
        FitResult fit = Survival.Fit(cohort, new() { Model = new TransformationModel(), Threads = 1 });
        Assert.Contains(
            "fitted with late entry",
            Assert.Throws<InputException>(() => Survival.Assess(fit, unmarked, At(70))).Message
        );
        Assert.True(Survival.Stepwise(cohort, new() { Threads = 1 }).HasLateEntry);
        Assert.Contains(
            "Nobody had the event before 45",
            Assert.Throws<InputException>(() => Survival.Assess(Truth, unmarked, At(70))).Message
        );
        Assert.InRange(
            Survival.Assess(fit, cohort, At(70)).Landmarks[0].By(AccuracyEstimator.Imputation).Auc.Estimate,
            0.7,
            0.9
        );
    }

    [Fact]
    public void One_subjects_start_and_stop_rows_are_not_counted_as_several_people()
    {
        var cohort = new Cohort([1, 2, 3], [double.PositiveInfinity, 2, 3], [])
        {
            TruncateLeft = [0, 1, 0],
            Ids = ["a", "a", "b"],
        };
        Assert.Contains(
            "start and stop rows",
            Assert.Throws<InputException>(() => Survival.Assess(Model(Weibull), cohort, At(2.5))).Message
        );
    }

    [Fact]
    public void Entries_at_zero_change_nothing()
    {
        Cohort cohort = Joint(200, 4).Cohort;
        FitResult model = Model(Weibull, ("x", Effect));
        double[] Numbers(Cohort data) => Survival.Assess(model, data, At(1)).Landmarks.Numbers();
        Assert.Equal(Numbers(cohort), Numbers(cohort with { TruncateLeft = new double[200] }));
    }

    private static double Hazard(double time, double x) => Math.Pow(time / 80, 5) * Math.Exp(Effect * x);

    /// <summary>Subjects enter between 45 and 75, and are then seen every four years for forty.</summary>
    private static (Cohort Cohort, double[] Times) Draw(int subjects, int seed)
    {
        var random = new RandomSource(seed, 0);
        double[] x = [.. Enumerable.Range(0, subjects).Select(_ => random.Normal())],
            entries = Array.ConvertAll(x, _ => random.Uniform(45, 75));
        double[] times =
        [
            .. x.Zip(entries, (value, entry) =>
                80 * Math.Pow((Hazard(entry, value) + random.Exponential(1)) / Math.Exp(Effect * value), 0.2)
            ),
        ];
        double[] left =
        [
            .. times.Zip(entries, (time, entry) => entry + Math.Min(40, 4 * Math.Floor((time - entry) / 4))),
        ];
        double[] right = [.. left.Zip(times, (seen, time) => time <= seen + 4 ? seen + 4 : double.PositiveInfinity)];
        return (new(left, right, [new("x", x)]) { TruncateLeft = entries }, times);
    }

    /// <summary>The measures by their definitions, from the event times themselves.</summary>
    private static (double Error, double Brier, double Auc) Seen(Cohort cohort, double[] times, double landmark)
    {
        var entered = cohort
            .Covariates[0]
            .Values.Zip(cohort.TruncateLeft!, times)
            .Where(row => row.Second < landmark)
            .Select(row =>
                (
                    Survival: Math.Exp(Hazard(row.Second, row.First) - Hazard(landmark, row.First)),
                    Free: row.Third > landmark
                )
            )
            .ToArray();
        double[] free = [.. entered.Where(row => row.Free).Select(row => row.Survival)];
        return (
            entered.Average(row => row.Survival > 0.5 == row.Free ? 0 : 1),
            entered.Average(row => Math.Pow((row.Free ? 1 : 0) - row.Survival, 2)),
            entered.Where(row => !row.Free).Average(row => free.Count(survival => survival > row.Survival))
                / free.Length
        );
    }
}
