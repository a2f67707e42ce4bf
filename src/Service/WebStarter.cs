using VBackup.Service.Configuration;
using VBackup.Service.Devices;
using VBackup.Service.Requests;
using VBackup.Service.Running;
using VBackup.Service.Scheduling;

namespace VBackup.Service;

/// <summary>Starts the web server that the <c>web</c> section of the file describes.</summary>
/// <returns>The running server. Disposing it stops the server.</returns>
internal delegate Task<IAsyncDisposable> WebStarter(
    ServiceFile file, JobCache jobs, RequestQueue queue, Maintenance maintenance, KnownDevices devices,
    ServiceHealth health);
