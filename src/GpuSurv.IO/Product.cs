using System.Reflection;

namespace GpuSurv.IO;

/// <summary>Facts about this build.</summary>
internal static class Product
{
    /// <summary>The package version, without the commit that the build appends.</summary>
    public static string Version =>
        typeof(Product)
            .Assembly.GetCustomAttribute<AssemblyInformationalVersionAttribute>()!
            .InformationalVersion.Split('+')[0];
}
