using GpuSurv.Runtime.Backends;

namespace GpuSurv.Analyses.Accuracy;

/// <summary>
/// Adds the subjects of one fitted model to the landmarks' tallies, which need them by rising predicted risk. With one
/// baseline and no late entry that is the order of the scores, and slabs of subjects pass straight from the kernel.
/// Otherwise the order differs from one landmark to the next.
/// </summary>
internal sealed class FoldAssessor
{
    private readonly ForecastPart[] assessed;
    private readonly ForecastPart[] working;
    private readonly double[] landmarks;

    // By part, under the working model. There are no integrals where nothing needs the kernel.
    private readonly PartOutcomes[] outcomes;
    private readonly StatusIntegrals[] integrals = [];

    // By landmark: those who have entered, by rising hazard. Null if the scores give the order.
    private readonly Ranked[][]? rankings;

    /// <param name="sample">The outcomes.</param>
    /// <param name="assessed">The predictions, by stratum.</param>
    /// <param name="working">The same subjects under the model that imputes and weights.</param>
    /// <param name="landmarks">Rising.</param>
    /// <param name="observation">As fitted to the data as they are; null for no weights.</param>
    public FoldAssessor(
        ValidationSample sample,
        ForecastPart[] assessed,
        ForecastPart[] working,
        double[] landmarks,
        ObservationFit? observation
    )
    {
        this.assessed = assessed;
        this.working = working;
        this.landmarks = landmarks;
        outcomes = Array.ConvertAll(working, part => new PartOutcomes(part, sample));
        if (assessed.Length > 1 || sample.HasLateEntry)
            rankings = Array.ConvertAll(landmarks, RankAt);
        double end = sample.Ends.DefaultIfEmpty().Max();
        if (rankings is null || observation is not null)
            integrals = Array.ConvertAll(working, part => new StatusIntegrals(part, landmarks, observation, end));
    }

    /// <param name="tallies">By landmark.</param>
    /// <param name="weights">By subject: the sample's own, or a replicate's.</param>
    /// <param name="observation">As fitted under those weights.</param>
    /// <param name="workspace">Runs the kernel.</param>
    /// <param name="cancellation">Stops the work.</param>
    public void AddTo(
        LandmarkTally[] tallies,
        double[] weights,
        ObservationFit? observation,
        Workspace workspace,
        CancellationToken cancellation
    )
    {
        IEnumerable<StatusChances[]> SlabsOf(StatusIntegrals part) =>
            part.Compute(observation, workspace, cancellation);
        if (rankings is null)
        {
            AddByScore(tallies, weights, SlabsOf(integrals[0]));
        }
        else
        {
            KnownChances[][]? chances = observation is null ? null : Gather(integrals.Select(SlabsOf), weights.Length);
            for (int landmark = 0; landmark < tallies.Length; landmark++)
            {
                cancellation.ThrowIfCancellationRequested();
                AddByRank(tallies[landmark], landmark, weights, chances?[landmark]);
            }
        }

        foreach (LandmarkTally tally in tallies)
            tally.CloseFold();
    }

    /// <summary>
    /// Cumulative hazards midway between neighbouring subjects, so that rounding cannot move a subject across one.
    /// </summary>
    /// <param name="landmark">Its position.</param>
    /// <param name="strideFor">How many subjects lie between two cutoffs at least, given their number.</param>
    public IEnumerable<double> Cutoffs(int landmark, Func<int, int> strideFor)
    {
        double[] risks = rankings?[landmark].Select(ranked => ranked.Hazard).ToArray() ?? assessed[0].Scores;
        int stride = strideFor(risks.Length);
        int last = -stride;
        for (int k = 1; k < risks.Length; k++)
        {
            if (risks[k] == risks[k - 1] || k - last < stride)
                continue;
            double midway = risks[k - 1] / 2 + risks[k] / 2;
            yield return rankings is null ? assessed[0].Hazard(landmarks[landmark], midway) : midway;
            last = k;
        }
    }

    private Ranked[] RankAt(double time)
    {
        IEnumerable<Ranked> Entered(ForecastPart part, int number) =>
            part.EnteredBy(time).Select(place => new Ranked(number, place, part.HazardOf(place, time)));
        return [.. assessed.SelectMany(Entered).OrderBy(ranked => ranked.Hazard)];
    }

    private void AddByScore(LandmarkTally[] tallies, double[] weights, IEnumerable<StatusChances[]> slabs)
    {
        double[] byPlace = Array.ConvertAll(assessed[0].Subjects, subject => weights[subject]);
        ForecastPart? predictor = assessed[0] == working[0] ? null : assessed[0];
        foreach (StatusChances[] slab in slabs)
        {
            for (int landmark = 0; landmark < tallies.Length; landmark++)
                tallies[landmark].Add(slab[landmark], outcomes[0], byPlace, predictor);
        }
    }

    private void AddByRank(LandmarkTally tally, int landmark, double[] weights, KnownChances[]? chances)
    {
        foreach ((int part, int place, double hazard) in rankings![landmark])
        {
            int subject = assessed[part].Subjects[place];
            if (weights[subject] == 0)
                continue;
            double workingHazard = working[part].HazardOf(place, landmarks[landmark]);
            tally.Add(outcomes[part], place, weights[subject], hazard, workingHazard, chances?[subject] ?? default);
        }
    }

    /// <summary>The kernel's results for all the parts, by landmark and subject.</summary>
    private KnownChances[][] Gather(IEnumerable<IEnumerable<StatusChances[]>> slabsByPart, int subjects)
    {
        KnownChances[][] all = Array.ConvertAll(landmarks, _ => new KnownChances[subjects]);
        foreach ((ForecastPart part, IEnumerable<StatusChances[]> slabs) in working.Zip(slabsByPart))
        {
            foreach ((int landmark, StatusChances run) in slabs.SelectMany(slab => slab.Index()))
            {
                for (int k = 0; k < run.Count; k++)
                    all[landmark][part.Subjects[run.First + k]] = new(run.KnownIfEvent[k], run.KnownIfFree[k]);
            }
        }

        return all;
    }

    private readonly record struct Ranked(int Part, int Place, double Hazard);
}
