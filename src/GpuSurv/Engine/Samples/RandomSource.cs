namespace GpuSurv.Engine.Samples;

/// <summary>
/// The random numbers of one simulated data set: a function of the seed and the data set's number, and of nothing else.
/// </summary>
internal sealed class RandomSource(long seed, long stream = 0) : Random
{
    // Keeps these draws apart from the folds and replicates, which are keyed by the same seed.
    private const long Simulations = -7;

    // Below the smallest draw that is not zero, 2⁻⁵³.
    private const double LeastUniform = 1e-17;

    private readonly long key = CounterRandom.Key(CounterRandom.Key(seed, Simulations), stream);
    private long counter;

    /// <summary>Uniform on (0, 1), so that its logarithm and its complement's are finite.</summary>
    public double Uniform() => Math.Max(CounterRandom.Uniform(key, counter++), LeastUniform);

    public double Uniform(double low, double high) => low + (high - low) * Uniform();

    /// <summary>Uniform on 0 to count − 1.</summary>
    public int Index(int count) => (int)(Uniform() * count);

    public bool Bernoulli(double chance) => Uniform() < chance;

    public double Exponential(double rate = 1) => -Math.Log(Uniform()) / rate;

    public double Normal(double mean = 0, double deviation = 1) =>
        MathNet.Numerics.Distributions.Normal.Sample(this, mean, deviation);

    public double Gamma(double shape, double rate = 1) =>
        MathNet.Numerics.Distributions.Gamma.Sample(this, shape, rate);

    public int Poisson(double mean) => mean > 0 ? MathNet.Numerics.Distributions.Poisson.Sample(this, mean) : 0;

    /// <summary>A time whose survivor function is exp{−(rate·t)^shape·exp(predictor)}.</summary>
    public double Weibull(double shape, double rate, double predictor = 0) =>
        Math.Pow(Exponential(Math.Exp(predictor)), 1 / shape) / rate;

    /// <summary>Independent uniform times in increasing order.</summary>
    public double[] Times(int count, double low, double high)
    {
        double[] times = new double[count];
        for (int k = 0; k < count; k++)
            times[k] = Uniform(low, high);
        Array.Sort(times);
        return times;
    }

    protected override double Sample() => Uniform();
}
