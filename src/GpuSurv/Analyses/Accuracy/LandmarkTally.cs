using System.Runtime.CompilerServices;

namespace GpuSurv;

/// <summary>
/// The sums behind every estimator at one landmark. An estimator is a way to split each subject into a share that is
/// free of the event and a share that has had it: Ψ and Φ of Wu and Cook (2020). Subjects come by rising risk, so the
/// AUC needs no pairs.
/// </summary>
/// <param name="time">The landmark.</param>
/// <param name="threshold">As <see cref="AssessOptions.Threshold"/>.</param>
/// <param name="weighted">Whether there are weights.</param>
/// <param name="cutoffs">The rising cumulative hazards at which to cut the ROC curves; none for no curves.</param>
/// <param name="pairsWithSelf">
/// Whether a subject's two shares make a pair, as in (4.13). Such a pair is a tie, so in small folds they pull the AUC
/// towards a half.
/// </param>
internal sealed class LandmarkTally(double time, double threshold, bool weighted, double[] cutoffs, bool pairsWithSelf)
{
    public const int Estimators = 5;
    public const int Measures = 3;

    // Below this the chance is rounding error, or would give one subject all the weight.
    private const double LeastChance = 1e-12;

    private readonly Sums[] sums = new Sums[Estimators];
    private readonly (double Free, double Event)[] bands = new (double, double)[(cutoffs.Length + 1) * Estimators];
    private double lastHazard;
    private double ownShare;
    private double subjects;
    private double known;
    private double weights;
    private double squares;
    private double largest;
    private int band;

    /// <summary>Whether the models rule out something that was seen, which would take an infinite weight.</summary>
    public bool IsContradicted { get; private set; }

    public WeightSummary? Weights =>
        weighted && !IsContradicted ? new(largest, weights * weights / squares, weights / subjects) : null;

    /// <summary>The standard error of the mean weight, were the weights not estimated.</summary>
    public double MeanWeightError => Math.Sqrt(Math.Max(0, squares - weights * weights / subjects)) / subjects;

    /// <summary>Adds the next subjects of a part.</summary>
    /// <param name="chances">By the working model.</param>
    /// <param name="outcomes">By the working model.</param>
    /// <param name="frequencies">By position in the part.</param>
    /// <param name="predictor">The assessed model; null if it is the working model.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Add(StatusChances chances, PartOutcomes outcomes, double[] frequencies, ForecastPart? predictor)
    {
        ReadOnlySpan<double> hazards = chances.Hazards;
        ReadOnlySpan<double> ifEvent = chances.KnownIfEvent;
        ReadOnlySpan<double> ifFree = chances.KnownIfFree;
        for (int k = 0; k < chances.Count; k++)
        {
            int place = chances.First + k;
            double frequency = frequencies[place];
            if (frequency == 0)
                continue;
            double working = double.MinNative(hazards[k], ScorePanel.Certain);
            double expected = Math.Exp(-working);
            double hazard = predictor?.HazardOf(place, time) ?? working;
            double survival = predictor is null ? expected : Math.Exp(-hazard);
            if (hazard != lastHazard)
                CloseTies();
            lastHazard = hazard;
            while (band < cutoffs.Length && hazard >= cutoffs[band])
                band++;

            bool hadEvent = outcomes.Right[place] <= time;
            bool isKnown = hadEvent || outcomes.Left[place] >= time;
            double status = hadEvent ? 0 : 1;
            double weight = 0;
            double imputed = isKnown ? status : outcomes.FreeGivenInterval(place, time, working);
            subjects = subjects + frequency;
            ownShare = pairsWithSelf ? 0 : 1 / outcomes.Counts[place];
            if (isKnown)
            {
                double chance =
                    hadEvent ? ifEvent[k]
                    : working < ScorePanel.Certain ? ifFree[k]
                    : 0;
                IsContradicted |= weighted && !(chance >= LeastChance);
                weight = weighted ? 1 / chance : 0;
                known = known + frequency;
                weights = weights + frequency * weight;
                squares = squares + frequency * weight * weight;
                largest = double.MaxNative(largest, weight);
            }

            Add(AccuracyEstimator.Unweighted, isKnown ? frequency : 0, status, survival);
            Add(AccuracyEstimator.Model, frequency, survival, survival);
            Add(AccuracyEstimator.Imputation, frequency, imputed, survival);
            Add(AccuracyEstimator.Ipw, frequency * weight, status, survival);
            Add(AccuracyEstimator.Aipw, frequency, expected + weight * (status - expected), survival);
        }
    }

    /// <summary>
    /// Ends a part. Pairs are formed within parts only, since the scores of different models do not share a scale.
    /// </summary>
    public void ClosePart()
    {
        CloseTies();
        band = 0;
        foreach (ref Sums sum in sums.AsSpan())
        {
            (sum.Pairs, sum.Concordant) = (
                sum.Pairs + (sum.Free * sum.Events - sum.OwnPairs),
                sum.Concordant - sum.OwnPairs / 2
            );
            sum.Free = 0;
            sum.Events = 0;
            sum.OwnPairs = 0;
        }
    }

    /// <summary>
    /// For each estimator: the prediction error, the Brier score and the AUC, or NaN where the data give none.
    /// </summary>
    public IEnumerable<double> Values() =>
        Enum.GetValues<AccuracyEstimator>()
            .SelectMany(
                IEnumerable<double> (estimator) =>
                {
                    Sums sum = sums[(int)estimator];
                    double total = estimator == AccuracyEstimator.Unweighted ? known : subjects;
                    return
                        sums[(int)AccuracyEstimator.Unweighted].Pairs > 0
                        && sum.Pairs > 0
                        && (estimator < AccuracyEstimator.Ipw || Weights is not null)
                        ? [sum.Errors / total, sum.Squares / total, sum.Concordant / sum.Pairs]
                        : [double.NaN, double.NaN, double.NaN];
                }
            );

    public RocPoint[] Roc(AccuracyEstimator estimator)
    {
        (double Free, double Event)[] own =
        [
            .. Enumerable.Range(0, cutoffs.Length + 1).Select(b => bands[b * Estimators + (int)estimator]),
        ];
        double allFree = own.Sum(b => b.Free);
        double allEvents = own.Sum(b => b.Event);
        double free = 0;
        double events = 0;
        var points = new RocPoint[cutoffs.Length + 2];
        points[0] = new(0, 0, 1);
        points[^1] = new(1, 1, 0);
        for (int b = cutoffs.Length; b > 0; b--)
        {
            free = free + own[b].Free;
            events = events + own[b].Event;
            points[^(b + 1)] = new(Math.Exp(-cutoffs[b - 1]), events / allEvents, 1 - free / allFree);
        }

        return points;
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

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void CloseTies()
    {
        foreach (ref Sums sum in sums.AsSpan())
        {
            sum.Concordant += sum.TiedEvents * (sum.Free + sum.TiedFree / 2);
            (sum.Free, sum.Events, sum.TiedFree, sum.TiedEvents) = (
                sum.Free + sum.TiedFree,
                sum.Events + sum.TiedEvents,
                0,
                0
            );
        }
    }

    private struct Sums
    {
        public double Errors;
        public double Squares;
        public double Concordant;
        public double Pairs;
        public double OwnPairs;
        public double Free;
        public double Events;
        public double TiedFree;
        public double TiedEvents;
    }
}
