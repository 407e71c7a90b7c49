using System.Numerics;

namespace GpuSurv.Tests;

/// <summary>The truth about lanes: the framework's own arithmetic on one double or float.</summary>
internal readonly record struct PlainLane<T>(T Number) : ILanes<PlainLane<T>>
    where T : struct, IFloatingPointIeee754<T>
{
    public double Value => double.CreateTruncating(Number);

    public static implicit operator PlainLane<T>(double value) => new(T.CreateTruncating(value));

    public static PlainLane<T> operator +(PlainLane<T> a, PlainLane<T> b) => new(a.Number + b.Number);

    public static PlainLane<T> operator -(PlainLane<T> a, PlainLane<T> b) => new(a.Number - b.Number);

    public static PlainLane<T> operator *(PlainLane<T> a, PlainLane<T> b) => new(a.Number * b.Number);

    public static PlainLane<T> operator /(PlainLane<T> a, PlainLane<T> b) => new(a.Number / b.Number);

    public static PlainLane<T> operator -(PlainLane<T> a) => new(-a.Number);

    public static PlainLane<T> MultiplyAdd(PlainLane<T> a, PlainLane<T> b, PlainLane<T> c) => a * b + c;

    public static PlainLane<T> Abs(PlainLane<T> a) => new(T.Abs(a.Number));

    public static PlainLane<T> Sqrt(PlainLane<T> a) => new(T.Sqrt(a.Number));

    public static PlainLane<T> IfLess(PlainLane<T> a, PlainLane<T> b, PlainLane<T> then, PlainLane<T> otherwise) =>
        a.Number < b.Number ? then : otherwise;

    public static PlainLane<T> IfEqual(PlainLane<T> a, PlainLane<T> b, PlainLane<T> then, PlainLane<T> otherwise) =>
        a.Number == b.Number ? then : otherwise;

    public static PlainLane<T> Exp(PlainLane<T> x) => Math.Exp(x.Value);

    /// <summary>Near zero, e^x − 1 = 2 e^(x/2) sinh(x/2) loses no digits.</summary>
    public static PlainLane<T> Expm1(PlainLane<T> x, out PlainLane<T> exp)
    {
        exp = Exp(x);
        double half = x.Value / 2;
        return Math.Abs(x.Value) < 1 ? 2 * Math.Exp(half) * Math.Sinh(half) : Math.Exp(x.Value) - 1;
    }

    public static PlainLane<T> Log(PlainLane<T> x) => Math.Log(x.Value);

    /// <summary>Near zero, log(1 + x) = 2 atanh(x/(2 + x)) loses no digits.</summary>
    public static PlainLane<T> Log1p(PlainLane<T> x) =>
        Math.Abs(x.Value) < 0.5 ? 2 * Math.Atanh(x.Value / (2 + x.Value)) : Math.Log(1 + x.Value);
}
