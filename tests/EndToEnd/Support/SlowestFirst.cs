using Xunit.Sdk;
using Xunit.v3;

namespace VBackup.Tests.EndToEnd.Support;

/// <summary>A class's tests run one after another, so a long class that started last would leave the other cores idle.</summary>
public sealed class SlowestFirst : ITestCollectionOrderer
{
    /// <summary>Classes that mostly wait alternate with classes that compute, so that the cores are busy from the start.</summary>
    private static readonly string[] Slow =
    [
        ".StallTests", ".S3Contract", ".OverdueTests", ".ResticContract", ".HomeLabTests", ".BorgTests", ".ScheduleTests", ".Packages.",
        ".DockerOutageTests", ".OnTimeTests",
        ".Volumes.", ".BusyAppTests", ".PostgresTests", ".Web.", ".Contracts.", ".Capturing.", ".HelperTests", ".Service.",
        ".DestinationFaultTests", ".Docker.", ".ContainerTests", ".Crashes.", ".Notifying.", ".ReleaseTests", ".Faults.",
        ".RcloneTests", ".CopyInPlaceTests", ".RemoteRepositoryTests", ".Starting.",
    ];

    public IReadOnlyCollection<TCollection> OrderTestCollections<TCollection>(IReadOnlyCollection<TCollection> testCollections)
        where TCollection : ITestCollection =>
        [.. testCollections.OrderBy(one => Slow.TakeWhile(name => !one.TestCollectionDisplayName.Contains(name)).Count())];
}
