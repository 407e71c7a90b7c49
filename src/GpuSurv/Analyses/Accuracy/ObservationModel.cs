using GpuSurv.Data.Cohorts;
using GpuSurv.Runtime.Jobs;

namespace GpuSurv.Analyses.Accuracy;

/// <summary>The fitted processes that decide whose status is known.</summary>
/// <param name="Visits">The visits.</param>
/// <param name="DropOuts">The ends of follow-up that depend on covariates.</param>
/// <param name="Ends">
/// The other ends. Their distribution enters the weights, since given its own early end a subject could never be known.
/// </param>
internal sealed record ObservationFit(Intensity Visits, Intensity DropOuts, Intensity Ends)
{
    public Intensity[] All => [Visits, DropOuts, Ends];
}

/// <summary>The models of visits and drop-out, ready to be fitted under any weights.</summary>
internal sealed class ObservationModel
{
    // EM converges linearly, in tens of steps as a rule. One that needs more is drifting off to infinity.
    private const int MostEmSteps = 500;

    // On standardised coefficients, and so far below their standard errors.
    private const double EmTolerance = 1e-7;

    // Each stratum adds a column, and the Hessian of every replicate costs their square for each subject.
    private const int MostStrataAsColumns = 30;

    private readonly CountingProcess visits;
    private readonly CountingProcess ends;
    private readonly CountingProcess? dropOuts;
    private readonly IntensityDesign visitDesign;
    private readonly IntensityDesign dropOutDesign = new();
    private readonly EventSpells? eventSpells;

    // The information gives standard errors only for independent subjects who were all sampled alike.
    private readonly bool hasErrors;

    /// <param name="sample">The subjects, who have visits.</param>
    /// <param name="forecast">Places the unseen events, where they change the intensity.</param>
    /// <param name="used">The names of the default covariates.</param>
    /// <param name="options">Which models.</param>
    /// <param name="job">Takes the warnings.</param>
    public ObservationModel(
        ValidationSample sample,
        Forecast forecast,
        IReadOnlySet<string> used,
        AssessOptions options,
        Job job
    )
    {
        FollowUp followUp = sample.Cohort.FollowUp!;
        hasErrors = !sample.Cohort.NeedsSandwich();
        IReadOnlyList<Covariate> covariates = followUp.VisitCovariates ?? DefaultCovariates(sample, used, job);
        Spell[] followed = [.. sample.Ends.Select((end, subject) => new Spell(subject, 0, end))];
        eventSpells = options.AfterEvent ? new(sample, forecast) : null;
        visits = new(sample.Visits, eventSpells?.Spells ?? followed, options.VisitModel == VisitModel.Poisson);
        visitDesign = new(covariates, sample, "visit", job);

        // Starting just before time 0 puts those whose follow-up ends at 0 into the first risk set.
        Spell[] enrolled = Array.ConvertAll(followed, spell => spell with { From = -double.Epsilon });
        bool[] droppedOut = DroppedOut(sample, options);
        double[][] Leaving(bool dropped) =>
            [.. sample.Ends.Select(double[] (end, subject) => droppedOut[subject] == dropped ? [end] : [])];
        ends = new(Leaving(dropped: false), enrolled, constant: false);
        if (droppedOut.Contains(true))
        {
            dropOuts = new(Leaving(dropped: true), enrolled, options.DropOutModel == DropOutModel.Exponential);
            dropOutDesign = new(followUp.DropOutCovariates ?? covariates, sample, "drop-out", job);
        }
        else if (options.DropOutModel != DropOutModel.None)
        {
            job.Warn("Nobody dropped out, so there is no drop-out model.");
        }
    }

    public bool HasDropOuts => dropOuts is not null;

    /// <summary>
    /// Fits the models, from the fit to the data as they are if this is a replicate. Null, with the cause, if one has
    /// no finite maximum.
    /// </summary>
    public ObservationFit? Fit(
        double[] weights,
        ObservationFit? start,
        out string cause,
        CancellationToken cancellation
    )
    {
        bool withErrors = hasErrors && start is null;
        Intensity? Maximise(CountingProcess process, IntensityDesign design, Intensity? from) =>
            new IntensityLikelihood(process, design, weights, null).Maximise(
                from?.Parameters,
                withErrors,
                cancellation
            );

        cause = "the visit model has no finite estimate. Give it fewer covariates (--visit-covariates)";
        if (eventSpells is not null)
            cause += ", or one intensity before and after the event";
        Intensity? fittedVisits = eventSpells is null
            ? Maximise(visits, visitDesign, start?.Visits)
            : FitVisitsByEm(eventSpells, weights, start?.Visits, cancellation);
        if (fittedVisits is null)
            return null;

        cause = "the drop-out model has no finite estimate. Give it fewer covariates (--dropout-covariates)";
        Intensity? fittedDropOuts = dropOuts is null
            ? Intensity.None(weights.Length)
            : Maximise(dropOuts, dropOutDesign, start?.DropOuts);
        return fittedDropOuts is null ? null : new(fittedVisits, fittedDropOuts, Maximise(ends, new(), null)!);
    }

    /// <summary>All that the predictions rest on: the covariates, the offset and the strata.</summary>
    private static Covariate[] DefaultCovariates(ValidationSample sample, IReadOnlySet<string> used, Job job)
    {
        Cohort cohort = sample.Cohort;
        IEnumerable<Covariate> columns = cohort.Offset is null
            ? cohort.Covariates
            : [.. cohort.Covariates, cohort.Offset];
        Covariate[] covariates =
        [
            .. columns.Where(column => used.Contains(column.Name)).DistinctBy(column => column.Name),
        ];
        if (cohort.Strata is not { } strata)
            return covariates;
        string[] names = cohort.StrataOf(sample.Rows)!.Names;
        if (names.Length > MostStrataAsColumns)
        {
            job.Warn(
                $"With over {MostStrataAsColumns} strata, the visit model takes visits to be as frequent in all. "
                    + "If they are not, give it covariates that tell them apart (--visit-covariates)."
            );
            return covariates;
        }

        Covariate Indicator(string name) => new($"stratum={name}", [.. strata.Select(own => own == name ? 1.0 : 0)]);
        return [.. covariates, .. names.Skip(1).Select(Indicator)];
    }

    private static bool[] DroppedOut(ValidationSample sample, AssessOptions options)
    {
        if (options.DropOutModel == DropOutModel.None)
            return new bool[sample.Count];
        if (sample.Cohort.FollowUp!.DroppedOut is { } given)
            return Array.ConvertAll(sample.Rows, row => given[row]);
        double latest = sample.Ends.Max();
        return Array.ConvertAll(sample.Ends, end => end < latest);
    }

    private Intensity? FitVisitsByEm(
        EventSpells spells,
        double[] weights,
        Intensity? start,
        CancellationToken cancellation
    )
    {
        static bool Agree(Intensity first, Intensity second) =>
            first.Parameters.Zip(second.Parameters).All(pair => Math.Abs(pair.First - pair.Second) < EmTolerance);
        Intensity? current = start;
        for (int step = 0; step < MostEmSteps; step++)
        {
            var likelihood = new IntensityLikelihood(
                visits,
                visitDesign,
                weights,
                (spells.Shares(current), spells.CountsAfter)
            );

            // The complete-data information of an EM step would overstate the precision.
            Intensity? next = likelihood.Maximise(current?.Parameters, withErrors: false, cancellation);
            if (next is null || (step > 0 && Agree(next, current!)))
                return next;
            current = next;
        }

        return null;
    }
}
