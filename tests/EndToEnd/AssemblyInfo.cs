using VBackup.Tests.EndToEnd.Support;

[assembly: AssemblyFixture(typeof(Lab))]
