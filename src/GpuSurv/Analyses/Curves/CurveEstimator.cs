namespace GpuSurv;

/// <summary>Turnbull's curve for each group of a cohort, with its band and its warnings.</summary>
internal static class CurveEstimator
{
    public static void Check(Cohort cohort, CurveOptions options)
    {
        OptionChecks.Resampling(options.Bootstrap, options.Level);
        if (options.By is { } labels && (labels.Count != cohort.Count || labels.Contains(null)))
        {
            throw new InputException(
                $"There are {cohort.Count:N0} rows but {labels.Count(label => label is not null):N0} group labels."
            );
        }
    }

    public static double Cost(Cohort cohort, CurveOptions options) => 5000.0 * cohort.Count * options.Bootstrap;

    public static CurveResult Estimate(Cohort cohort, CurveOptions options, Job job)
    {
        var data = IntervalData.From(
            new Cohort(cohort.Left, cohort.Right, [])
            {
                Weights = cohort.Weights,
                TruncateLeft = cohort.TruncateLeft,
                TruncateRight = cohort.TruncateRight,
                Place = cohort.Place,
            },
            job
        );
        List<SurvivalCurve> curves = [];
        int failed = 0;
        foreach (
            var group in Enumerable
                .Range(0, data.Count)
                .GroupBy(i => options.By?[data.Rows[i]] ?? "all")
                .OrderBy(group => group.Key, LabelOrder.Instance)
        )
        {
            string name = options.By is null ? "The curve" : $"The curve of '{group.Key}'";
            var estimate = new Turnbull(
                job.Workspace,
                data,
                [.. group],
                job.Cancellation,
                new TrialProgress(job, "Curve").Report
            );
            job.Report("Curve", 1, 1);
            CurveStep[] steps = estimate.Steps;
            if (group.Min(i => data.Entry[i]) is > 0 and var start)
                job.Warn($"{name} is conditional on no event by {start:G6}, its first entry.");
            if (!estimate.Converged)
                job.Warn($"{name} did not converge: its optimality conditions were not met.");
            if (
                Array.Find(steps, step => step.Survival < 1e-8) is { } end
                && group.Any(i => data.Entry[i] >= end.Right)
            )
            {
                job.Warn(
                    $"{name} reaches zero at {end.Right}, before some subjects enter, "
                        + "because nobody under observation outlived that time. Estimate it from a later start."
                );
            }
            if (options.Bootstrap > 0 && estimate.Subjects < 1.5 && options.By is not null)
            {
                job.Warn($"{name} has no band, because it rests on fewer than two subjects.");
            }
            else if (options.Bootstrap > 0 && estimate.Converged)
            {
                string stage = options.By is null ? "Bootstrap" : $"Bootstrap of curve {curves.Count + 1}";
                (steps, int lost) = estimate.Band(
                    job,
                    stage,
                    options.Bootstrap,
                    options.Level,
                    options.Seed ^ ((long)curves.Count << 40)
                );
                failed = Math.Max(failed, lost);
                if (lost > 0)
                {
                    job.Warn(
                        $"{name}: {lost:N0} of {options.Bootstrap:N0} bootstrap replicates did not converge. "
                            + "They are left out, which can make the band too narrow."
                    );
                }
            }

            double subjects = Episodes.Headcount(cohort, group.Select(i => data.Rows[i])) ?? estimate.Subjects;
            curves.Add(new(group.Key, subjects, estimate.LogLikelihood, estimate.Converged, steps));
        }

        if (options.Bootstrap > 0 && Episodes.AreIn(cohort))
            job.Warn(Episodes.ResamplingWarning);
        string[] absent = [.. (options.By ?? []).Except(curves.Select(curve => curve.Name))];
        if (absent.Length > 0)
        {
            job.Warn(
                $"No curve for {FitDescription.List(absent)}: "
                    + "no row has both a positive weight and an interval that says something."
            );
        }
        return new(curves, job.Backend.Name)
        {
            Bootstrap = options.Bootstrap > 0 ? new(options.Bootstrap, failed, false) : null,
            Warnings = job.Warnings,
        };
    }
}
