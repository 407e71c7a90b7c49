namespace GpuSurv.Families.Pooled;

/// <summary>A marker's effects in a pooled regression: one on every progression, or one on each.</summary>
internal readonly record struct MarkerEffects(int Count)
{
    /// <summary>Progressions count from 0, and padding has −1.</summary>
    public bool Acts(int effect, int progression) => Count == 1 ? progression >= 0 : progression == effect;

    /// <summary>An array with an item for each effect.</summary>
    public T[] ForEach<T>(Func<int, T> item) => [.. Enumerable.Range(0, Count).Select(item)];
}
