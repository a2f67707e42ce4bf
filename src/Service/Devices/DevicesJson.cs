using System.Text.Json.Serialization;

namespace VBackup.Service.Devices;

[JsonSourceGenerationOptions(
    PropertyNamingPolicy = JsonKnownNamingPolicy.SnakeCaseLower,
    WriteIndented = true,
    UseStringEnumConverter = true,
    RespectNullableAnnotations = true,
    RespectRequiredConstructorParameters = true)]
[JsonSerializable(typeof(DeviceState))]
[JsonSerializable(typeof(StoredStart))]
internal sealed partial class DevicesJson : JsonSerializerContext;
