namespace GpuSurv.Data.Results;

/// <summary>
/// A genotype's alleles among the analysed subjects, counted as PLINK counts them. Every value runs from 0 to 2, so
/// that of a subject with one copy of the chromosome is twice its count.
/// </summary>
/// <param name="Called">The subjects whose value is not missing.</param>
/// <param name="Mean">Their mean value.</param>
/// <param name="Haploid">Those of them who have one copy.</param>
/// <param name="HaploidSum">The sum of their values.</param>
internal readonly record struct AlleleCounts(double Called, double Mean, double Haploid, double HaploidSum)
{
    /// <summary>Of the effect allele.</summary>
    public double Frequency => Haploid == 0 ? Mean / 2 : Math.Clamp((Called * Mean - HaploidSum / 2) / Copies, 0, 1);

    public double MinorCount => Copies * Math.Min(Frequency, 1 - Frequency);

    private double Copies => 2 * Called - Haploid;
}
