using System.Reflection;

namespace VBackup.Tests;

internal static class Repository
{
    public static string Root { get; } =
        Assembly.GetExecutingAssembly()
            .GetCustomAttributes<AssemblyMetadataAttribute>()
            .Single(entry => entry.Key == "RepositoryRoot").Value;
}
