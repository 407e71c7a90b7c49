using System.Runtime.CompilerServices;
using GpuSurv.Analyses.Screening.Tails;
using GpuSurv.Data.Results;
using GpuSurv.Engine.Markers;

namespace GpuSurv.Analyses.Screening.Outcomes;

/// <summary>
/// One outcome's score tests from rounded products. It settles a marker only where a <see cref="BlockTester"/> would
/// surely give a plain score test and nothing more, with nearly the same z, and leaves every other to one.
/// </summary>
internal sealed class FirstPass
{
    // A settled z is within this share of the exact one. That keeps its estimate within 1% too.
    private const double Tolerance = 0.005;

    // Every p-value below this is exact.
    private const double ExactBelow = 1e-3;

    // A marker is left this close to a filter's limit, and to having too few events for its score test.
    private const double FilterMargin = 1e-6;
    private const double EventsMargin = 1.1;

    // It is left if its information is less than this share of the raw one.
    private const double LeastRetained = 0.01;

    // Below this variance, only rounding tells a constant from a marker that is too rare.
    private const double LeastVariance = 1e-9;

    private const int Vectors = RoundedNullModel.SquaredVectors;

    private readonly RoundedNullModel model;
    private readonly MarkerFilter filter;
    private readonly CarrierEvents events;
    private readonly double varianceFactor;
    private readonly double largestStatistic;

    /// <param name="model">The outcome's vectors.</param>
    /// <param name="tester">Its exact tests, which need not outlive this call.</param>
    /// <param name="filter">The screen's.</param>
    public FirstPass(RoundedNullModel model, BlockTester tester, MarkerFilter filter)
    {
        this.model = model;
        this.filter = filter;
        events = tester.Events;
        varianceFactor = tester.VarianceFactor;
        double logP = Math.Max(Math.Log(ExactBelow), -tester.RefitFrom * Math.Log(10));
        double margin = (1 - 2 * Tolerance) * (1 - 2 * Tolerance);
        largestStatistic = logP < 0 ? margin * LogTails.ChiSquareQuantile(logP, 1) : 0;
    }

    /// <summary>Writes the records of the markers that it can settle.</summary>
    /// <param name="block">The markers.</param>
    /// <param name="first">The place there of the first one in the products.</param>
    /// <param name="products">With the lanes of all outcomes.</param>
    /// <param name="records">Of the whole block.</param>
    /// <param name="settled">By marker of the block.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Test(MarkerBlock block, int first, PanelSums products, Span<double> records, Span<bool> settled)
    {
        BlockTraits traits = block.Traits with { Kinds = block.Traits.Kinds?[first..(first + products.Markers)] };
        var sums = new MarkerSums(products.Markers, Vectors, squared: Vectors) { Traits = traits };
        for (int marker = 0; marker < products.Markers; marker++)
        {
            // Their counts depend on each subject's sex.
            if (traits.KindOf(marker) is MarkerKind.X or MarkerKind.Y)
                continue;
            model.Centre(products, marker, sums);
            var record = new MarkerRecord(records, first + marker, effects: 1);
            if (!TrySettle(record, products, sums, marker))
                continue;
            record.SetCounts(sums, marker);
            record.CarrierEvents =
                record.Subjects > 0 ? events.Count(block, first + marker, 2 * record.Alleles.Frequency) : double.NaN;
            settled[first + marker] = true;
        }
    }

    /// <summary>As <see cref="ScoreTests.EffectiveEvents"/>; for dosages, its lower bound.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static double EffectiveEvents(MarkerSums sums, int marker, bool ofDosages)
    {
        double mean = sums.Mean[marker];
        double second = sums.Squares(marker)[RoundedNullModel.CurvatureVector];
        if (ofDosages)
        {
            double largest = Math.Max(mean, 2 - mean);
            return ScoreTests.EventsOfMoments(second, second * largest, second * largest * largest);
        }

        (double third, double fourth) = ScoreTests.MomentsOfCalls(sums, marker, RoundedNullModel.CurvatureVector);
        return ScoreTests.EventsOfMoments(second, third, fourth);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private bool TrySettle(MarkerRecord record, PanelSums products, MarkerSums sums, int marker)
    {
        if (SureNote(sums, marker) is not { } note)
            return false;
        if (note != MarkerNote.None)
        {
            record.Skip(note);
            return true;
        }

        (double score, double scoreError, double variance, double varianceError) = model.Score(products, marker, sums);
        double raw = sums.Squares(marker)[RoundedNullModel.CurvatureVector];
        double error = scoreError / Math.Abs(score) + varianceError / (2 * variance);
        double statistic = score * score / (variance * varianceFactor);
        if (!(variance > LeastRetained * Math.Abs(raw) && error <= Tolerance && statistic < largestStatistic))
            return false;
        double effectiveEvents = EffectiveEvents(sums, marker, products.OfDosages);
        if (effectiveEvents < EventsMargin * CarrierTest.EventsForScoreTest(statistic))
            return false;

        record.EffectiveEvents = effectiveEvents;
        record.SetOneStep(score / variance, varianceFactor / variance);
        record.SetP(LogTails.ChiSquare(statistic, 1), PValueSource.Score);
        return true;
    }

    /// <summary>
    /// The filter's verdict; null where the last digits of the counts would decide it, or the minor allele.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private MarkerNote? SureNote(MarkerSums sums, int marker)
    {
        double squares = sums.Squares(marker)[0];
        bool isNearlyConstant = squares != 0 && squares < LeastVariance * sums.Called[marker];
        if (isNearlyConstant || Math.Abs(sums.Mean[marker] - 1) < FilterMargin)
            return null;
        MarkerNote strict = filter.Judge(sums, marker, model.Subjects, genotypes: true, FilterMargin);
        if (strict == MarkerNote.None)
            return strict;
        return strict == filter.Judge(sums, marker, model.Subjects, genotypes: true, -FilterMargin) ? strict : null;
    }
}
