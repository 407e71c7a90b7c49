using GpuSurv.Analyses.Fitting;
using GpuSurv.Contracts;
using GpuSurv.Engine.Samples;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Analyses.Accuracy;

/// <summary>Repeats a whole selection without each fold in turn, and predicts that fold from it.</summary>
internal static class OuterFolds
{
    private const string Stage = "Outer folds";

    /// <summary>The sample comes back with a row for each fold that a weighted row has subjects in.</summary>
    public static (ValidationSample Sample, Forecast Forecast) Predict(
        Family<Cohort> family,
        ValidationSample whole,
        SelectOptions selection,
        long seed,
        int count,
        Job job
    )
    {
        if (count < 2)
            throw new InputException($"There must be at least 2 outer folds, not {count}.");
        selection = selection with { Bootstrap = 0, Retune = false };
        OptionChecks.Check(selection);
        (ValidationSample sample, int[][] folds) = Deal(whole, seed, count, job);
        List<ForecastPart[]> parts = [];
        List<string> used = [];
        foreach ((int fold, int[] heldOut) in folds.Index())
        {
            job.Report(Stage, fold, folds.Length);
            string place = $"Without outer fold {fold + 1}";
            FitResult fit = SelectWithout(family, sample, heldOut, selection, place, job);
            RequireStrata(fit, sample.Column(sample.Cohort.Strata, heldOut) ?? [], place);
            parts.Add(ForecastPart.Of(fit, sample, heldOut));
            used.AddRange(Forecast.Used(fit));
        }

        job.Report(Stage, folds.Length, folds.Length);
        var inMostFolds = used.CountBy(name => name).Where(entry => 2 * entry.Value > folds.Length);
        return (sample, new(parts, [.. inMostFolds.Select(entry => entry.Key)]));
    }

    /// <summary>The sample with its rows split among the folds, and the subjects of each fold.</summary>
    private static (ValidationSample Sample, int[][] Folds) Deal(ValidationSample whole, long seed, int count, Job job)
    {
        (int[] order, Population population) = whole.Units();
        var sampler = new Sampler(job.Workspace, population, seed, count);
        List<int>[] folds = [.. Enumerable.Range(0, sampler.Folds).Select(_ => new List<int>())];
        List<int> subjects = [];
        List<double> frequencies = [];
        for (int position = 0; position < order.Length; position++)
        {
            for (int fold = 0; fold < folds.Length; fold++)
            {
                double frequency = sampler.HeldOut(position, fold);
                if (frequency == 0)
                    continue;
                folds[fold].Add(subjects.Count);
                subjects.Add(order[position]);
                frequencies.Add(frequency);
            }
        }

        return (whole.Take([.. subjects], [.. frequencies]), Array.ConvertAll(folds, fold => fold.ToArray()));
    }

    // A row of weight zero has no say in anything: not in the cuts, the scales, the path or the inner folds.
    private static FitResult SelectWithout(
        Family<Cohort> family,
        ValidationSample sample,
        int[] heldOut,
        SelectOptions selection,
        string place,
        Job job
    )
    {
        double[] frequencies = [.. sample.Cohort.Weights ?? Enumerable.Repeat(1.0, sample.Cohort.Count)];
        foreach (int subject in heldOut)
            frequencies[sample.Rows[subject]] -= sample.Frequencies[subject];
        Cohort training = sample.Cohort with { Weights = frequencies, Folds = null, FollowUp = null };
        using var inner = new Job(job.Backend, null, job.Cancellation) { Parent = job };
        FitResult fit;
        try
        {
            fit = family.Select(training, selection, inner)!;
        }
        catch (InputException error)
        {
            throw new InputException($"{place}: {error.Message}");
        }

        if (!fit.Converged)
        {
            throw new InputException(
                $"{place}, the selected model did not converge, so that fold cannot be predicted. "
                    + string.Join(' ', fit.Warnings)
            );
        }

        foreach (string warning in fit.Warnings)
            job.Warn($"In the selection within an outer fold: {warning}");
        return fit;
    }

    private static void RequireStrata(FitResult fit, string[] heldOutStrata, string place)
    {
        string? lost = heldOutStrata.Except(fit.Strata.Select(stratum => stratum.Name)).FirstOrDefault();
        if (string.IsNullOrEmpty(lost))
            return;
        throw new InputException(
            $"{place}, nobody is left in the stratum '{lost}', so its subjects in that fold cannot be predicted. "
                + "Every stratum needs subjects in two folds at least, and so in two clusters. Join small strata."
        );
    }
}
