using System.Runtime.CompilerServices;

namespace GpuSurv.Analyses.Accuracy;

/// <summary>The chance that a subject's status at a landmark is known, given each status.</summary>
internal readonly record struct KnownChances(double IfEvent, double IfFree);

/// <summary>
/// The sums behind every estimator at one landmark. An estimator is a way to split each subject into a share that is
/// free of the event and a share that has had it: Ψ and Φ of Wu and Cook (2020). Subjects come by rising risk, so the
/// AUC needs no pairs.
/// </summary>
/// <param name="time">The landmark.</param>
/// <param name="threshold">As <see cref="AssessOptions.Threshold"/>.</param>
/// <param name="weighted">Whether there are inverse probability weights.</param>
/// <param name="cutoffs">The rising cumulative hazards at which to cut the ROC curves; none for no curves.</param>
/// <param name="pairsWithSelf">
/// Whether a subject's two shares make a pair, as in (4.13). Such a pair is a tie, so in small folds they pull the AUC
/// towards a half.
/// </param>
internal sealed class LandmarkTally(double time, double threshold, bool weighted, double[] cutoffs, bool pairsWithSelf)
{
    /// <summary>The members of <see cref="AccuracyEstimator"/>.</summary>
    public const int Estimators = 5;

    /// <summary>The prediction error, the Brier score and the AUC.</summary>
    public const int Measures = 3;

    // Below this the chance is rounding error, or would give one subject all the weight.
    private const double LeastChance = 1e-12;

    private readonly Sums[] sums = new Sums[Estimators];

    // For the ROC curves: the shares between neighbouring cutoffs, by band and estimator.
    private readonly (double Free, double Event)[] bands = new (double, double)[(cutoffs.Length + 1) * Estimators];

    // Of the subject in hand: its band, its hazard, and the part of its pairs with its own row that are with itself.
    private int band;
    private double lastHazard;
    private double ownShare;

    // The sample's weight of all subjects, and of those whose status is known.
    private double subjects;
    private double known;

    // Over the inverse probability weights w, with the sample's weights f and sampling weights s: Σfw, Σfw², Σfsw².
    private double weightSum;
    private double weightSquares;
    private double combinedSquares;
    private double largestWeight;

    /// <summary>Whether the models rule out something that was seen, which would take an infinite weight.</summary>
    public bool IsContradicted { get; private set; }

    public WeightSummary? Weights =>
        weighted && !IsContradicted
            ? new(largestWeight, weightSum * weightSum / combinedSquares, weightSum / subjects)
            : null;

    /// <summary>The standard error of the mean weight, were the weights known and the subjects independent.</summary>
    public double MeanWeightError =>
        Math.Sqrt(Math.Max(0, weightSquares - weightSum * weightSum / subjects)) / subjects;

    /// <summary>Whether an estimator has no values although it has what it needs.</summary>
    public bool LacksPairs => Enum.GetValues<AccuracyEstimator>().Any(each => Applies(each) && !HasPairs(each));

    /// <summary>Adds the next subjects of a part.</summary>
    /// <param name="chances">By the working model.</param>
    /// <param name="outcomes">By the working model.</param>
    /// <param name="weights">By place in the part.</param>
    /// <param name="predictor">The assessed model; null if it is the working model.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Add(StatusChances chances, PartOutcomes outcomes, double[] weights, ForecastPart? predictor)
    {
        ReadOnlySpan<double> hazards = chances.Hazards;
        ReadOnlySpan<double> ifEvent = chances.KnownIfEvent;
        ReadOnlySpan<double> ifFree = chances.KnownIfFree;
        for (int k = 0; k < chances.Count; k++)
        {
            int place = chances.First + k;
            if (weights[place] == 0)
                continue;
            double workingHazard = double.MinNative(hazards[k], ScorePanel.Certain);
            double hazard = predictor?.HazardOf(place, time) ?? workingHazard;
            Add(outcomes, place, weights[place], hazard, workingHazard, new(ifEvent[k], ifFree[k]));
        }
    }

    /// <summary>Adds the next subject, given its cumulative hazards by the assessed and the working model.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Add(
        PartOutcomes outcomes,
        int place,
        double weight,
        double hazard,
        double workingHazard,
        KnownChances chances
    )
    {
        MoveTo(hazard);
        subjects += weight;
        ownShare = pairsWithSelf ? 0 : 1 / outcomes.Counts[place];
        double expected = Math.Exp(-workingHazard);
        double survival = hazard == workingHazard ? expected : Math.Exp(-hazard);
        bool hadEvent = outcomes.Right[place] <= time;
        bool isKnown = hadEvent || outcomes.Left[place] >= time;
        double status = hadEvent ? 0 : 1;
        double imputed = isKnown ? status : outcomes.FreeGivenInterval(place, time, workingHazard);
        double inverse = 0;
        if (isKnown)
            known += weight;
        if (isKnown && weighted)
        {
            double ifFree = workingHazard < ScorePanel.Certain ? chances.IfFree : 0;
            inverse = AddInverseOf(hadEvent ? chances.IfEvent : ifFree, weight, outcomes.SamplingWeights[place]);
        }

        Add(AccuracyEstimator.Unweighted, isKnown ? weight : 0, status, survival);
        Add(AccuracyEstimator.Model, weight, survival, survival);
        Add(AccuracyEstimator.Imputation, weight, imputed, survival);
        Add(AccuracyEstimator.Ipw, weight * inverse, status, survival);
        Add(AccuracyEstimator.Aipw, weight, expected + inverse * (status - expected), survival);
    }

    /// <summary>
    /// Ends a fold. Pairs are formed within folds only, since the scores of different models do not share a scale.
    /// </summary>
    public void CloseFold()
    {
        CloseTies();
        band = 0;
        foreach (ref Sums sum in sums.AsSpan())
        {
            sum.Pairs += sum.Free * sum.Events - sum.OwnPairs;
            sum.Concordant -= sum.OwnPairs / 2;
            sum.Free = 0;
            sum.Events = 0;
            sum.OwnPairs = 0;
        }
    }

    /// <summary>
    /// For each estimator: the prediction error, the Brier score and the AUC, or NaN where the data give none.
    /// </summary>
    public IEnumerable<double> Values() => Enum.GetValues<AccuracyEstimator>().SelectMany(ValuesOf);

    public RocPoint[] Roc(AccuracyEstimator estimator)
    {
        (double Free, double Event) Band(int number) => bands[number * Estimators + (int)estimator];
        double allFree = Enumerable.Range(0, cutoffs.Length + 1).Sum(number => Band(number).Free);
        double allEvents = Enumerable.Range(0, cutoffs.Length + 1).Sum(number => Band(number).Event);

        // The event is predicted for nobody at first, and then for one more band at a time from the highest risk.
        List<RocPoint> points = [new(0, 0, 1)];
        double free = 0;
        double events = 0;
        for (int number = cutoffs.Length; number > 0; number--)
        {
            free += Band(number).Free;
            events += Band(number).Event;
            points.Add(new(Math.Exp(-cutoffs[number - 1]), events / allEvents, 1 - free / allFree));
        }

        return [.. points, new(1, 1, 0)];
    }

    private bool Applies(AccuracyEstimator estimator) =>
        estimator is not (AccuracyEstimator.Ipw or AccuracyEstimator.Aipw) || Weights is not null;

    private bool HasPairs(AccuracyEstimator estimator) =>
        sums[(int)AccuracyEstimator.Unweighted].Pairs > 0 && sums[(int)estimator].Pairs > 0;

    private double[] ValuesOf(AccuracyEstimator estimator)
    {
        if (!Applies(estimator) || !HasPairs(estimator))
            return [double.NaN, double.NaN, double.NaN];
        Sums sum = sums[(int)estimator];
        double total = estimator == AccuracyEstimator.Unweighted ? known : subjects;
        return [sum.Errors / total, sum.Squares / total, sum.Concordant / sum.Pairs];
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void MoveTo(double hazard)
    {
        if (hazard != lastHazard)
            CloseTies();
        lastHazard = hazard;
        while (band < cutoffs.Length && hazard >= cutoffs[band])
            band++;
    }

    /// <summary>Takes note of a known subject's inverse probability weight, and returns it.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private double AddInverseOf(double chance, double weight, double samplingWeight)
    {
        IsContradicted |= !(chance >= LeastChance);
        double inverse = 1 / chance;
        double square = weight * inverse * inverse;
        weightSum += weight * inverse;
        weightSquares += square;
        combinedSquares += square * samplingWeight;
        largestWeight = double.MaxNative(largestWeight, inverse);
        return inverse;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void Add(AccuracyEstimator estimator, double weight, double freeShare, double survival)
    {
        ref Sums sum = ref sums[(int)estimator];
        double free = weight * freeShare;
        double events = weight - free;
        sum.Errors += survival > threshold ? events : free;
        sum.Squares += free * (1 - survival) * (1 - survival) + events * survival * survival;
        sum.OwnPairs += ownShare * free * events;
        sum.TiedFree += free;
        sum.TiedEvents += events;
        ref var cell = ref bands[band * Estimators + (int)estimator];
        cell.Free += free;
        cell.Event += events;
    }

    // An event is concordant with every free share of lower risk, and half so with those that tie.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void CloseTies()
    {
        foreach (ref Sums sum in sums.AsSpan())
        {
            sum.Concordant += sum.TiedEvents * (sum.Free + sum.TiedFree / 2);
            sum.Free += sum.TiedFree;
            sum.Events += sum.TiedEvents;
            sum.TiedFree = 0;
            sum.TiedEvents = 0;
        }
    }

    private struct Sums
    {
        // Over all folds.
        public double Errors;
        public double Squares;
        public double Concordant;
        public double Pairs;

        // Within the fold in hand: the pairs of a subject with itself, and the shares of lower risk.
        public double OwnPairs;
        public double Free;
        public double Events;

        // The shares at the hazard in hand.
        public double TiedFree;
        public double TiedEvents;
    }
}
