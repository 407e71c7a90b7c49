using System.Runtime.CompilerServices;
using GpuSurv.Analyses.Screening.Tails;
using GpuSurv.Engine.Markers;

namespace GpuSurv.Analyses.Screening.Relatives;

/// <summary>
/// A rare marker's own variance factor. The outcomes are held fixed and the carriers are random, as in SPAGRM (Xu and
/// others 2025), but their groups keep the sizes that they have. The marker's score then has one deviance if each group
/// is drawn whole from the cohort's families, and another if its members are drawn apart. The factor is their ratio.
/// Near zero that is the ratio of the variances, and in the tail it grows, since events come in lumps.
/// </summary>
internal sealed class RareFactor
{
    // Relatives also share an allele by chance. Up to this share of those who share it by descent, groups are families.
    private const double MostByChance = 0.1;

    // Within so many standard deviations of zero, the ratio of the deviances is that of the variances.
    private const double NearZero = 0.5;

    private readonly KinshipGraph graph;
    private readonly Survivors survivors;
    private readonly GroupClass[] classes;
    private readonly ScoreTerm[] together;
    private readonly ScoreTerm[] apart;
    private readonly int mostCarriers;
    private readonly double ofCommon;
    private readonly double dispersion;

    public RareFactor(KinshipGraph graph, Survivors survivors, CommonFactor common)
    {
        ofCommon = common.Value;
        dispersion = Math.Max(1, common.Dispersion * survivors.DispersionShare);
        this.graph = graph;
        this.survivors = survivors;
        classes = GroupSampler.Classes(graph, survivors.Trimmed);
        together = Array.ConvertAll(classes, each => each.Together);
        apart = Array.ConvertAll(classes, each => each.Apart);
        mostCarriers = (int)(MostByChance * graph.MeanCorrelation * graph.Rows);
    }

    /// <summary>A marker that is not rare has the common factor, and so have a rare one's small dosages.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public double Of(Carriers marker)
    {
        if (CarrierGroups.Of(marker, graph, classes, survivors.Trimmed, mostCarriers) is not { } groups)
            return ofCommon;
        bool areUnrelated = !groups.Carriers.AsSpan(1).ContainsAnyExcept(0);
        double own = dispersion * survivors.FactorOf(marker) * (areUnrelated ? 1 : Ratio(groups));
        return groups.Share * own + (1 - groups.Share) * ofCommon;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private double Ratio(CarrierGroups groups)
    {
        double[] counts = new double[classes.Length];
        for (int k = 0; k < counts.Length; k++)
            counts[k] = groups.Carriers[k] / classes[k].MeanSize;
        var related = new Score(together, counts);
        var unrelated = new Score(apart, groups.Carriers);
        if (!(unrelated.Variance > 0 && related.Variance > 0))
            return 1;
        double ofVariances = Math.Max(CommonFactor.LeastRatio, related.Variance / unrelated.Variance);
        if (groups.Score * groups.Score < NearZero * NearZero * unrelated.Variance)
            return ofVariances;

        // The cohort's families may happen to have no sum as large as the marker's. That earns it no smaller factor.
        double ofDeviances = unrelated.Deviance(groups.Score) / related.Deviance(groups.Score);
        return ofDeviances > ofVariances ? ofDeviances : ofVariances;
    }

    /// <summary>A sum of independent terms, with a number of draws from each distribution.</summary>
    private sealed class Score
    {
        private readonly ScoreTerm[] terms;
        private readonly double[] draws;
        private readonly double largestTerm;

        [MethodImpl(MethodImplOptions.AggressiveOptimization)]
        public Score(ScoreTerm[] terms, double[] draws)
        {
            this.terms = terms;
            this.draws = draws;
            for (int k = 0; k < terms.Length; k++)
            {
                Variance += draws[k] * terms[k].Variance;
                largestTerm = Math.Max(largestTerm, draws[k] > 0 ? terms[k].Largest : 0);
            }
        }

        public double Variance { get; }

        /// <summary>2·max{t·value − K(t)}, which is z² for a normal score.</summary>
        public double Deviance(double value)
        {
            int sign = Math.Sign(value);
            return -2 * Saddlepoint.Find(tilt => At(tilt, sign), Math.Abs(value), Variance, largestTerm).LogBound;
        }

        [MethodImpl(MethodImplOptions.AggressiveOptimization)]
        private Cumulants At(double tilt, int sign)
        {
            Cumulants sum = default;
            for (int k = 0; k < terms.Length; k++)
            {
                if (draws[k] > 0)
                    sum = sum.Add(terms[k].At(sign * tilt), draws[k], sign);
            }

            return sum;
        }
    }
}
