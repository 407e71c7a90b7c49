namespace GpuSurv.Bench;

/// <summary>
/// Lanes that compute as <typeparamref name="V"/> does and count their arithmetic, on one thread. Loads and stores are
/// not counted.
/// </summary>
internal readonly unsafe struct CountedLanes<V>(V value) : IWide<CountedLanes<V>>
    where V : struct, IWide<V>
{
    private readonly V value = value;

    /// <summary>
    /// One for each lane of each operation; a multiply-add is one operation, as it is in the machine's peak.
    /// </summary>
    public static long Operations { get; private set; }

    public static int Width => V.Width;

    public static implicit operator CountedLanes<V>(double value) => new((V)value);

    public static CountedLanes<V> operator +(CountedLanes<V> a, CountedLanes<V> b) => Count(a.value + b.value);

    public static CountedLanes<V> operator -(CountedLanes<V> a, CountedLanes<V> b) => Count(a.value - b.value);

    public static CountedLanes<V> operator *(CountedLanes<V> a, CountedLanes<V> b) => Count(a.value * b.value);

    public static CountedLanes<V> operator /(CountedLanes<V> a, CountedLanes<V> b) => Count(a.value / b.value);

    public static CountedLanes<V> operator -(CountedLanes<V> a) => Count(-a.value);

    public static CountedLanes<V> MultiplyAdd(CountedLanes<V> a, CountedLanes<V> b, CountedLanes<V> c) =>
        Count(V.MultiplyAdd(a.value, b.value, c.value));

    public static CountedLanes<V> AddProduct(CountedLanes<V> sum, CountedLanes<V> a, CountedLanes<V> b) =>
        MultiplyAdd(a, b, sum);

    public static CountedLanes<V> Abs(CountedLanes<V> a) => Count(V.Abs(a.value));

    public static CountedLanes<V> Sqrt(CountedLanes<V> a) => Count(V.Sqrt(a.value));

    public static CountedLanes<V> IfLess(
        CountedLanes<V> a,
        CountedLanes<V> b,
        CountedLanes<V> then,
        CountedLanes<V> otherwise
    ) => Count(V.IfLess(a.value, b.value, then.value, otherwise.value));

    public static CountedLanes<V> IfEqual(
        CountedLanes<V> a,
        CountedLanes<V> b,
        CountedLanes<V> then,
        CountedLanes<V> otherwise
    ) => Count(V.IfEqual(a.value, b.value, then.value, otherwise.value));

    public static CountedLanes<V> Exp(CountedLanes<V> x) => DoubleSeries.Exp(x);

    public static CountedLanes<V> Expm1(CountedLanes<V> x, out CountedLanes<V> exp) => DoubleSeries.Expm1(x, out exp);

    public static CountedLanes<V> Log(CountedLanes<V> x) => DoubleSeries.Log(x);

    public static CountedLanes<V> Log1p(CountedLanes<V> x) => DoubleSeries.Log1p(x);

    public static CountedLanes<V> Round(CountedLanes<V> a) => Count(V.Round(a.value));

    public static CountedLanes<V> PowerOfTwo(CountedLanes<V> k) => Count(V.PowerOfTwo(k.value));

    public static CountedLanes<V> Mantissa(CountedLanes<V> a, out CountedLanes<V> exponent)
    {
        V mantissa = V.Mantissa(a.value, out V power);
        exponent = Count(power);
        return Count(mantissa);
    }

    public static CountedLanes<V> Load(double* source) => new(V.Load(source));

    public static CountedLanes<V> Gather(double* source, int* indices) => new(V.Gather(source, indices));

    public static void Store(double* target, CountedLanes<V> value) => V.Store(target, value.value);

    public static double Sum(CountedLanes<V> a) => V.Sum(Count(a.value).value);

    public static double Max(CountedLanes<V> a) => V.Max(Count(a.value).value);

    public static void StoreSums(
        double* target,
        CountedLanes<V> a,
        CountedLanes<V> b,
        CountedLanes<V> c,
        CountedLanes<V> d
    ) => V.StoreSums(target, a.value, b.value, c.value, d.value);

    private static CountedLanes<V> Count(V result)
    {
        Operations += V.Width;
        return new(result);
    }
}
