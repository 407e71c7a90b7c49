using GpuSurv.Analyses.Screening.Tails;

namespace GpuSurv.Analyses.Screening.Robust;

/// <summary>Subjects whose residuals are taken to share a distribution.</summary>
internal sealed class ResidualClass
{
    // Two atoms in each of so many bins follow the generating function far into the tail.
    private const int Bins = 12;

    /// <param name="rows">The members.</param>
    /// <param name="residuals">By row, of one subject.</param>
    /// <param name="frequencies">By row.</param>
    public ResidualClass(int[] rows, double[] residuals, double[] frequencies)
    {
        Rows = rows;
        Frequencies = Array.ConvertAll(rows, row => frequencies[row]);
        double subjects = Frequencies.Sum();
        double[] chances = Array.ConvertAll(Frequencies, frequency => frequency / subjects);
        double[] values = Array.ConvertAll(rows, row => residuals[row]);
        double Moment(int power) => values.Zip(chances, (value, chance) => chance * Math.Pow(value, power)).Sum();
        double mean = Moment(1);
        Variance = Moment(2);

        // A class's mean is not quite zero. It adds to a score's variance, since the class's share of the carriers
        // varies.
        double spread = Variance - mean * mean;
        double gain = spread > 0 ? Math.Sqrt(Variance / spread) : 0;
        values = Array.ConvertAll(values, value => (value - mean) * gain);
        Third = Moment(3);
        Fourth = Moment(4);
        Distribution = Atoms.Of(values, chances, Bins);
    }

    public int[] Rows { get; }

    /// <summary>In the order of <see cref="Rows"/>.</summary>
    public double[] Frequencies { get; }

    public double Variance { get; }

    /// <summary>The third moment.</summary>
    public double Third { get; }

    /// <summary>The fourth moment.</summary>
    public double Fourth { get; }

    /// <summary>With a mean of 0 and a mass of 1.</summary>
    public Atoms Distribution { get; }
}
