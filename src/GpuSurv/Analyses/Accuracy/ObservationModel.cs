namespace GpuSurv;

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

/// <summary>The models of visits and drop-out, ready to be fitted under any frequencies.</summary>
internal sealed class ObservationModel
{
    private const int MostEmSteps = 500;
    private const double EmTolerance = 1e-7;

    private readonly CountingProcess visits;
    private readonly CountingProcess ends;
    private readonly CountingProcess? dropOuts;
    private readonly IntensityDesign visitDesign;
    private readonly IntensityDesign dropOutDesign = new();
    private readonly EventSpells? eventSpells;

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
        IReadOnlyList<Covariate> covariates = followUp.VisitCovariates
            ?? [.. sample.Cohort.Covariates.Where(covariate => used.Contains(covariate.Name))];
        Spell[] followed = [.. sample.Ends.Select((end, i) => new Spell(i, 0, end))];
        eventSpells = options.AfterEvent ? new(sample, forecast) : null;
        visits = new(sample.Visits, eventSpells?.Spells ?? followed, options.VisitModel == VisitModel.Poisson);
        visitDesign = new(covariates, sample, "visit", job);

        // Starting just before time 0 puts those whose follow-up ends at 0 into the first risk set.
        double latest = sample.Ends.Max();
        Spell[] enrolled = Array.ConvertAll(followed, spell => spell with { From = -double.Epsilon });
        bool DroppedOut(int i) =>
            options.DropOutModel != DropOutModel.None
            && (followUp.DroppedOut?[sample.Rows[i]] ?? sample.Ends[i] < latest);
        double[][] Leaving(bool dropped) =>
            [.. sample.Ends.Select(double[] (end, i) => DroppedOut(i) == dropped ? [end] : [])];
        ends = new(Leaving(false), enrolled, false);
        if (Enumerable.Range(0, sample.Count).Any(DroppedOut))
        {
            dropOuts = new(Leaving(true), enrolled, options.DropOutModel == DropOutModel.Exponential);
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
        double[] frequencies,
        ObservationFit? start,
        out string cause,
        CancellationToken cancellation
    )
    {
        cause =
            "the visit model has no finite estimate. Give it fewer covariates (--visit-covariates)"
            + (eventSpells is null ? "" : ", or one intensity before and after the event");
        if (FitVisits(frequencies, start?.Visits, cancellation) is not { } fittedVisits)
            return null;
        cause = "the drop-out model has no finite estimate. Give it fewer covariates (--dropout-covariates)";
        Intensity? fittedDropOuts = dropOuts is null
            ? Intensity.None(frequencies.Length)
            : new IntensityLikelihood(dropOuts, dropOutDesign, frequencies, null).Maximise(
                start?.DropOuts.Parameters,
                start is null,
                cancellation
            );
        return fittedDropOuts is null
            ? null
            : new(
                fittedVisits,
                fittedDropOuts,
                new IntensityLikelihood(ends, new(), frequencies, null).Maximise(null, false, cancellation)!
            );
    }

    private Intensity? FitVisits(double[] frequencies, Intensity? start, CancellationToken cancellation)
    {
        if (eventSpells is null)
        {
            return new IntensityLikelihood(visits, visitDesign, frequencies, null).Maximise(
                start?.Parameters,
                start is null,
                cancellation
            );
        }
        Intensity? current = start;
        for (int step = 0; step < MostEmSteps; step++)
        {
            var likelihood = new IntensityLikelihood(
                visits,
                visitDesign,
                frequencies,
                (eventSpells.Shares(current), eventSpells.CountsAfter)
            );
            Intensity? next = likelihood.Maximise(current?.Parameters, start is null, cancellation);
            if (
                next is null
                || (
                    step > 0
                    && next.Parameters.Zip(current!.Parameters)
                        .All(pair => Math.Abs(pair.First - pair.Second) < EmTolerance)
                )
            )
            {
                return next;
            }
            current = next;
        }

        return null;
    }
}
