namespace GpuSurv.Kernels;

/// <summary>The precision in which a device multiplies genotypes.</summary>
internal interface IPrecision<T>
    where T : unmanaged, IPrecision<T>
{
    double Wide { get; }

    static abstract T Of(double value);

    static abstract T Count(int value);

    /// <summary>this + a·b.</summary>
    T Plus(T a, T b);
}

internal readonly struct InDoubles(double value) : IPrecision<InDoubles>
{
    private readonly double value = value;

    public double Wide => value;

    public static InDoubles Of(double value) => new(value);

    public static InDoubles Count(int value) => new(value);

    public InDoubles Plus(InDoubles a, InDoubles b) => new(value + a.value * b.value);
}

internal readonly struct InSingles(float value) : IPrecision<InSingles>
{
    private readonly float value = value;

    public double Wide => value;

    public static InSingles Of(double value) => new((float)value);

    public static InSingles Count(int value) => new(value);

    public InSingles Plus(InSingles a, InSingles b) => new(value + a.value * b.value);
}
