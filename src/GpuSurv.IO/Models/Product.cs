namespace GpuSurv.IO;

/// <summary>
/// Finds the classes that extend a base class, so that a new command, model or section needs no entry in a list.
/// </summary>
internal static class Extensions<T>
    where T : class
{
    /// <summary>
    /// One instance of each concrete subclass in the assembly of <typeparamref name="T"/>, ordered by class name.
    /// </summary>
    public static IReadOnlyList<T> All { get; } =
    [
        .. typeof(T)
            .Assembly.GetTypes()
            .Where(type => !type.IsAbstract && type.IsSubclassOf(typeof(T)))
            .OrderBy(type => type.Name, StringComparer.Ordinal)
            .Select(type => (T)Activator.CreateInstance(type, nonPublic: true)!),
    ];
}
