namespace GpuSurv;

/// <summary>Finds files of the checkout from a test's output folder.</summary>
internal static class Repository
{
    public static string Root { get; } = FindRoot();

    public static string File(params string[] parts) => Path.Combine([Root, .. parts]);

    private static string FindRoot()
    {
        var folder = new DirectoryInfo(AppContext.BaseDirectory);
        while (!System.IO.File.Exists(Path.Combine(folder.FullName, "GpuSurv.sln")))
            folder = folder.Parent ?? throw new DirectoryNotFoundException("The tests must run inside a checkout.");
        return folder.FullName;
    }
}
