using VBackup.Tests.EndToEnd.Support;

[assembly: AssemblyFixture(typeof(Lab))]
[assembly: TestCollectionOrderer(typeof(SlowestFirst))]

// Tests mostly wait: for a server, a disk or a time limit.
[assembly: CollectionBehavior(MaxParallelThreads = 8)]
