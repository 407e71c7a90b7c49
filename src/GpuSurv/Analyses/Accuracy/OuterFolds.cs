namespace GpuSurv;

/// <summary>Repeats a whole selection without each fold in turn, and predicts that fold from it.</summary>
internal static class OuterFolds
{
    public static Assessment Assess(
        Family<Cohort> family,
        Cohort cohort,
        SelectOptions selection,
        AssessOptions options,
        int folds,
        Job job
    )
    {
        var whole = new ValidationSample(cohort, options, job);
        (ValidationSample sample, Forecast forecast) = Predict(family, whole, selection, options.Seed, folds, job);
        return Assessor.Assess(sample, [forecast], options, job)[0];
    }

    /// <summary>The sample comes back with a row for each fold that a weighted row has subjects in.</summary>
    public static (ValidationSample Sample, Forecast Forecast) Predict(
        Family<Cohort> family,
        ValidationSample sample,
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
        (int[] order, Population population) = sample.Units();
        var sampler = new Sampler(job.Workspace, population, seed, count);
        (int Subject, int Fold, double Weight)[] pieces =
        [
            .. order
                .SelectMany(
                    (subject, unit) =>
                        Enumerable
                            .Range(0, sampler.Folds)
                            .Select(fold => (Subject: subject, Fold: fold, Weight: sampler.HeldOut(unit, fold)))
                )
                .Where(piece => piece.Weight > 0),
        ];
        sample = sample.Take(
            Array.ConvertAll(pieces, piece => piece.Subject),
            Array.ConvertAll(pieces, piece => piece.Weight)
        );
        List<ForecastPart> parts = [];
        List<string> used = [];
        for (int fold = 0; fold < sampler.Folds; fold++)
        {
            job.Report("Outer folds", fold, sampler.Folds);
            int[] heldOut = [.. Enumerable.Range(0, pieces.Length).Where(i => pieces[i].Fold == fold)];
            FitResult fit = SelectWithout(family, sample, heldOut, selection, $"Without outer fold {fold + 1}", job);
            parts.Add(ForecastPart.Of(fit, sample, heldOut));
            used.AddRange(Forecast.Used(fit));
        }

        job.Report("Outer folds", sampler.Folds, sampler.Folds);
        return (
            sample,
            new(
                parts,
                [
                    .. used.CountBy(name => name)
                        .Where(entry => 2 * entry.Value > sampler.Folds)
                        .Select(entry => entry.Key),
                ]
            )
        );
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
        double[] weights = [.. sample.Cohort.Weights ?? Enumerable.Repeat(1.0, sample.Cohort.Count)];
        foreach (int i in heldOut)
            weights[sample.Rows[i]] -= sample.Weights[i];
        using var inner = new Job(job.Backend, null, job.Cancellation) { Parent = job };
        FitResult fit;
        try
        {
            fit = family.Select(
                sample.Cohort with
                {
                    Weights = weights,
                    Folds = null,
                    FollowUp = null,
                },
                selection,
                inner
            )!;
        }
        catch (InputException error)
        {
            throw new InputException($"{place}: {error.Message}");
        }

        if (!fit.Converged)
        {
            throw new InputException(
                $"{place}, the selected model did not converge, so that fold cannot be predicted. "
                    + $"{string.Join(' ', fit.Warnings)}"
            );
        }
        foreach (string warning in fit.Warnings)
            job.Warn($"In the selection within an outer fold: {warning}");
        return fit;
    }
}
